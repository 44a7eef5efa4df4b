"""Compile and load the simulated robot's C: the guard, and the loop over the leg boards and the physics."""

import os
import re
import shlex
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import cffi
import mujoco

from firmware_bridge.errors import SetupError

_HERE = Path(__file__).parent
GUARD_FOLDER = _HERE.parent / "guard"
WARNINGS = ("-Wall", "-Wextra", "-Wshadow", "-Werror")
_LIBRARY = "libsimulated_robot.so"


def _sources() -> list[Path]:
    return sorted([*GUARD_FOLDER.glob("*.[ch]"), *_HERE.glob("*.[ch]")])


def ingredients() -> list[bytes]:
    """All that the library depends on, for a cache's key."""
    return [mujoco.__version__.encode(), *(path.read_bytes() for path in [Path(__file__), *_sources()])]


def compile_into(folder: Path) -> None:
    package = Path(mujoco.__file__).parent
    command = [
        *shlex.split(os.environ.get("CC") or "cc"),
        *("-std=c11", "-O2", "-fPIC", "-shared", *WARNINGS, "-I", GUARD_FOLDER, "-isystem", package / "include"),
        *(path for path in _sources() if path.suffix == ".c"),
        # Found at load time by its name alone, because `import mujoco` has already loaded it.
        *(next(package.glob("libmujoco.so*")), "-lm", "-o", folder / _LIBRARY),
    ]
    try:
        subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True)
    except FileNotFoundError:
        raise SetupError(f'no C compiler "{command[0]}"; install gcc, or set CC') from None
    except subprocess.CalledProcessError as error:
        raise SetupError(f"the simulated robot does not compile; run `capriole doctor`\n{error.stderr}") from None


@cache
def ffi() -> Any:
    interface = cffi.FFI()
    for header in (GUARD_FOLDER / "guard.h", _HERE / "legs.h"):
        text = re.sub(r"#ifdef __cplusplus.*?#endif", "", header.read_text(), flags=re.DOTALL)
        interface.cdef(re.sub(r"^#.*", "", text, flags=re.MULTILINE))
    return interface


@cache
def load(folder: Path) -> Any:
    """The library that `compile_into` left in `folder`."""
    return ffi().dlopen(str(folder / _LIBRARY))
