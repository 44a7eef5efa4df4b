"""C that runs on the workstation alone, compiled on first use for this very processor."""

import ctypes
import platform
from pathlib import Path
from typing import Any

from capriole_common.cache import cached_folder, digest
from capriole_common.compiler import OURS, compile_c
from capriole_common.conventions import Array


class Struct:
    """The `Problem` that the C is given, declared once for both sides: its integers, then its pointers' C types."""

    def __init__(self, integers: tuple[str, ...], pointers: dict[str, str]) -> None:
        fields = [*((name, ctypes.c_int) for name in integers), *((name, ctypes.c_void_p) for name in pointers)]
        self._type = type("Problem", (ctypes.Structure,), {"_fields_": fields})
        members = [f"int {', '.join(integers)}", *(f"{kind} *{name}" for name, kind in pointers.items())]
        self.declaration = f"typedef struct {{ {'; '.join(members)}; }} Problem;\n"

    def __call__(self, *integers: int, **arrays: Array) -> Any:
        """The arrays are contiguous, and must outlive it."""
        return self._type(*integers, **{name: array.ctypes.data for name, array in arrays.items()})


def compiled(header: str, sources: list[Path], *flags: str) -> ctypes.CDLL:
    """The sources find `header` as layout.h."""

    def build(folder: Path) -> None:
        (folder / "layout.h").write_text(header)
        compile_c([*OURS, "-march=native", "-I.", "-shared", *sources, *flags, "-o", "native.so", "-lm"], folder)

    with Path("/proc/cpuinfo").open() as lines:
        features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    key = digest(header, platform.machine(), features, *flags, *(source.read_bytes() for source in sources))
    return ctypes.CDLL(str(cached_folder("planner", key, build) / "native.so"))
