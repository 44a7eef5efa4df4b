"""Sizes, offsets and the tables' rows, read from the C header so that the two cannot disagree."""

from functools import cache
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import cffi
import numpy as np

C_FOLDER = Path(__file__).parents[1] / "runtime/c"
DEFAULT_STEPS = 5  # of the horizon


def header(steps: int) -> str:
    """The interface as one text, for a horizon of `steps` knots."""
    return (C_FOLDER / "capriole.h").read_text().replace('#include "tables.h"\n', _tables(steps))


def _tables(steps: int) -> str:
    return f"#define CAPRIOLE_STEPS {steps}\n" + (C_FOLDER / "tables.h").read_text()


def row_type(struct: str, steps: int = DEFAULT_STEPS) -> np.dtype[Any]:
    return _dtype(_declarations(steps).typeof(struct))


@cache
def _declarations(steps: int) -> cffi.FFI:
    ffi = cffi.FFI()
    ffi.cdef(_tables(steps))
    return ffi


def _dtype(ctype: Any) -> np.dtype[Any]:
    if ctype.kind == "struct":
        return np.dtype([(name, _dtype(field.type)) for name, field in ctype.fields], align=True)
    if ctype.kind == "array":
        item = _dtype(ctype.item)
        return np.dtype((item.base, (ctype.length, *item.shape)))
    return np.dtype({"double": np.float64, "float": np.float32}[ctype.cname])


_C: Any = _declarations(DEFAULT_STEPS).dlopen(None)
NX, NU, NB, STRIDES = _C.NX, _C.NU, _C.NB, _C.STRIDES
FORCE_LIMITS = _C.NC - 12  # rows of a step, six for each leg
ACCELERATION_UNIT = float(_C.ACCELERATION_UNIT)  # rad/s²
UNBOUNDED = float(_C.UNBOUNDED)
POSITION, TURN, ANGLES, RATES = starmap(slice, pairwise([_C.X_POSITION, _C.X_TURN, _C.X_ANGLES, _C.X_RATES, NX]))
SENSOR_SIZES = [row_type("sensors_t")[name].shape[0] for name in row_type("sensors_t").names or ()]
