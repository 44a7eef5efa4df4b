"""Compile and load the simulated robot's C: its sensors, and the loop over the guard, the legs and the physics."""

from functools import cache
from pathlib import Path
from typing import Any

import cffi
import mujoco

from capriole_common.cache import cached_folder, digest
from capriole_common.compiler import WARNINGS, compile_c
from firmware_bridge.guard import binding

_HERE = Path(__file__).parent
_LIBRARY = "libsimulated_robot.so"


@cache
def ffi() -> Any:
    interface = cffi.FFI()
    interface.include(binding.ffi())
    for header in sorted(_HERE.glob("*.h")):
        interface.cdef(binding.declarations(header))
    return interface


@cache
def simulator_library() -> Any:
    """The functions of this folder's headers, compiled on first use."""
    sources = [Path(__file__), *sorted(binding.GUARD_FOLDER.glob("*.[ch]")), *sorted(_HERE.glob("*.[ch]"))]
    key = digest(mujoco.__version__, *(path.read_bytes() for path in sources))
    return ffi().dlopen(str(cached_folder("simulator", key, _compile) / _LIBRARY))


def _compile(folder: Path) -> None:
    package = Path(mujoco.__file__).parent
    includes = [f"-I{binding.GUARD_FOLDER}", f"-isystem{package / 'include'}"]
    # Found at load time by its name alone, because `import mujoco` has already loaded it.
    libraries = [str(next(package.glob("libmujoco.so*"))), "-lm"]
    sources = [*sorted(_HERE.glob("*.c")), *sorted(binding.GUARD_FOLDER.glob("*.c"))]
    compile_c(["-O2", "-shared", *WARNINGS, *includes, *sources, *libraries, "-o", _LIBRARY], folder)
