"""Load a generated controller: its C library, its tables and the one struct that holds its state."""

from pathlib import Path
from typing import Any

import cffi
import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError

_TABLES = {"segments": "segment_t", "stages": "stage_t", "costs": "cost_t", "factors": "factor_t"}
_NEEDS = {None: (), "acados": ("costs",), "condensed": ("factors",)}


class Library:
    """`state` is the `capriole_t` of the folder's capriole.h, and `c` has the functions that work on it."""

    def __init__(self, folder: Path, solver: str | None = None) -> None:
        ffi: Any = cffi.FFI()
        self.ffi = ffi
        try:
            ffi.cdef((folder / "capriole.h").read_text())
            self.c = ffi.dlopen(str(folder.absolute() / "libcapriole.so"))
            self.tables = {name: np.load(folder / f"{name}.npy") for name in ("segments", "stages", *_NEEDS[solver])}
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"{folder}: cannot load the controller ({error}); run `capriole codegen`") from None

        memory = ffi.new("capriole_t *")
        memory.knots = len(self.tables["segments"])
        for name, table in self.tables.items():
            if table.nbytes != memory.knots * ffi.sizeof(_TABLES[name]):
                raise InputError(f"{folder / name}.npy: does not fit the library; run `capriole codegen`")
            setattr(memory, name, ffi.cast(f"{_TABLES[name]} *", table.ctypes.data))
        # A warm start saves an active-set method most of its work, and makes an interior-point method's worst slower.
        memory.warm_start = solver != "acados"
        back_end = getattr(self.c, f"CAPRIOLE_{(solver or 'no_solver').upper()}")
        if self.c.capriole_open(memory, back_end):
            raise InputError(f"{folder}: the {solver} solver would not start; run `capriole codegen`")
        self.state = ffi.gc(memory, self.c.capriole_close)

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
