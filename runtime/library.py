"""Load a generated controller: its C library, its tables and the one struct that holds its state."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError

_TABLES = {"segments": "segment_t", "stages": "stage_t", "costs": "cost_t", "factors": "factor_t"}
_NEEDS = {None: (), "acados": ("factors", "costs"), "condensed": ("factors",)}
_loaded: dict[bytes, tuple[Any, Any]] = {}


def library_files(folder: Path, solver: str | None) -> list[Path]:
    """Those that a controller with this solver runs."""
    return sorted(folder.glob("*.so*")) if solver == "acados" else [folder / "libcapriole.so", folder / "libdaqp.so"]


def _load(path: Path) -> tuple[Any, Any]:
    """The declarations and the functions. A process never gives a library's memory back, so each plan's copy of one
    library is served by the first."""
    header = path.with_name("capriole.h").read_text()
    key = hashlib.sha256(header.encode() + path.read_bytes()).digest()
    if key not in _loaded:
        ffi = cffi.FFI()
        ffi.cdef(header)
        _loaded[key] = ffi, ffi.dlopen(str(path.absolute()))
    return _loaded[key]


def _table(path: Path) -> Array:
    return _read_table(path, path.stat().st_mtime_ns).copy()


@lru_cache(maxsize=7)
def _read_table(path: Path, written: int) -> Array:
    """The last plan's tables are kept, since a sweep loads one plan again for each flight."""
    return np.asarray(np.load(path))


class Library:
    """`state` is the `capriole_t` of the folder's capriole.h, and `c` has the functions that work on it."""

    def __init__(self, folder: Path, solver: str | None = None) -> None:
        try:
            self.ffi, self.c = ffi, c = _load(folder / "libcapriole.so")
            back_end = c.capriole_condensed()
            if solver == "acados":
                back_end = ffi.cast("back_end_t *", _load(folder / "libcapriole_acados.so")[1].capriole_acados())
            self.tables = {name: _table(folder / f"{name}.npy") for name in ("segments", "stages", *_NEEDS[solver])}
            names = ("stages", *_NEEDS[solver or "condensed"]) if (folder / "stride_stages.npy").exists() else ()
            self._strides = {name: _table(folder / f"stride_{name}.npy") for name in names}
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"{folder}: cannot load the controller ({error}); run `capriole codegen`") from None

        memory = ffi.new("capriole_t *")
        self._plan, self._trot = self._pointers(folder, self.tables), self._pointers(folder, self._strides, "stride_")
        memory.warm_start = True
        if self.c.capriole_open(memory, back_end):
            raise InputError(f"{folder}: the {solver} solver would not start; run `capriole codegen`")
        self.state = ffi.gc(memory, self.c.capriole_close)
        self.use_strides(False)

    def _pointers(self, folder: Path, tables: dict[str, Array], prefix: str = "") -> dict[str, Any]:
        fields: dict[str, Any] = {"knots": len(tables.get("stages", ())), "walking": bool(prefix)}
        for name, table in tables.items():
            if table.nbytes != fields["knots"] * self.ffi.sizeof(_TABLES[name]):
                raise InputError(f"{folder / prefix}{name}.npy: does not fit the library; run `capriole codegen`")
            fields[name] = self.ffi.cast(f"{_TABLES[name]} *", table.ctypes.data)
        return fields

    def use_strides(self, walking: bool) -> None:
        """Change between the plan's tables and the trot's."""
        for name, value in (self._trot if walking else self._plan).items():
            setattr(self.state, name, value)

    def take_over(self, other: "Library") -> None:
        """Go on from what another plan's library has learned of the same robot."""
        first = self.ffi.offsetof("capriole_t", "sensors")
        self.ffi.buffer(self.state)[first:] = other.ffi.buffer(other.state)[first:]

    def view(self, field: Any) -> Array:
        """An array of doubles in `state`, as a NumPy array on the same memory."""
        shape, kind = [], self.ffi.typeof(field)
        while kind.kind == "array":
            shape.append(kind.length)
            kind = kind.item
        return np.frombuffer(self.ffi.buffer(field)).reshape(shape)

    def numbers(self, field: Any) -> "memoryview[float]":
        """The same as a flat view, which is quicker to read in a tick."""
        return memoryview(self.ffi.buffer(field)).cast("d")

    def pointer(self, array: Array) -> Any:
        """To pass a contiguous array of doubles to the library."""
        return self.ffi.from_buffer("double[]", array)
