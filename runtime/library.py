"""Load a generated controller: its C library and its tables."""

import hashlib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import cffi
import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError

DENSE_ROUNDS = 6  # after which the solver that acados generates is the quicker way
_ROWS = {"segments": "segment_t", "stages": "stage_t", "costs": "cost_t", "factors": "factor_t"}
_NEEDS = {None: (), "acados": ("factors", "costs"), "condensed": ("factors",)}
_loaded: dict[bytes, Any] = {}


def library_files(folder: Path, solver: str | None) -> list[Path]:
    """Those that a controller with this solver runs."""
    return sorted(folder.glob("*.so*")) if solver == "acados" else [folder / "libcapriole.so", folder / "libdaqp.so"]


@cache
def _declare(header: str) -> Any:
    """Libraries with the same header share their types, so that one plan's functions take another's structs."""
    ffi = cffi.FFI()
    ffi.cdef(header)
    return ffi


def _load(ffi: Any, path: Path) -> Any:
    """A process never gives a library's memory back, so every copy of one library is served by the first."""
    key = hashlib.sha256(path.with_name("capriole.h").read_bytes() + path.read_bytes()).digest()
    if key not in _loaded:
        _loaded[key] = ffi.dlopen(str(path.absolute()))
    return _loaded[key]


def _table(path: Path) -> Array:
    return _read_table(path, path.stat().st_mtime_ns).copy()


@lru_cache(maxsize=7)
def _read_table(path: Path, written: int) -> Array:
    """The last plan's tables are kept, since a sweep loads one plan again for each trial."""
    return np.asarray(np.load(path))


class Library:
    """`c` has the functions of the folder's capriole.h, and `ffi` its types. It holds no state of a run."""

    def __init__(self, folder: Path, solver: str | None = None) -> None:
        self._folder, self._solver = folder, solver
        try:
            self.ffi = ffi = _declare((folder / "capriole.h").read_text())
            self.c = _load(ffi, folder / "libcapriole.so")
            acados = _load(ffi, folder / "libcapriole_acados.so") if solver == "acados" else None
            self._back_end = acados.capriole_acados() if acados else self.c.capriole_condensed()
            self.tables = {name: _table(folder / f"{name}.npy") for name in ("segments", "stages", *_NEEDS[solver])}
            names = ("stages", *_NEEDS[solver or "condensed"]) if (folder / "stride_stages.npy").exists() else ()
            self._strides = {name: _table(folder / f"stride_{name}.npy") for name in names}
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"{folder}: cannot load the controller ({error}); run `capriole codegen`") from None
        plan = self._pointers(self.tables)
        self.segments = plan.pop("segments")
        self.plan_tables = ffi.new("tables_t *", plan)
        self.trot_tables = ffi.new("tables_t *", self._pointers(self._strides, "stride_"))

    def _pointers(self, tables: dict[str, Array], prefix: str = "") -> dict[str, Any]:
        fields: dict[str, Any] = {"knots": len(tables.get("stages", ()))}
        for name, table in tables.items():
            if table.nbytes != fields["knots"] * self.ffi.sizeof(_ROWS[name]):
                raise InputError(f"{self._folder}/{prefix}{name}.npy: does not fit the library; run `capriole codegen`")
            fields[name] = self.ffi.cast(f"{_ROWS[name]} *", table.ctypes.data)
        return fields

    def open_mpc(self, iteration_cap: int, warm_start: bool = True, dense_rounds: int = DENSE_ROUNDS) -> Any:
        """An `mpc_t` on the plan's tables. Its solver is closed with it."""
        mpc = self.ffi.new("mpc_t *", (iteration_cap, warm_start, dense_rounds))
        mpc.problem.tables = self.plan_tables[0]
        if self.c.capriole_open(mpc, self._back_end):
            raise InputError(f"{self._folder}: the {self._solver} solver would not start; run `capriole codegen`")
        return self.ffi.gc(mpc, self.c.capriole_close)

    def view(self, field: Any) -> Array:
        """An array of doubles in a struct, as a NumPy array on the same memory."""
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
