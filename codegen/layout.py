"""The tables' rows as NumPy types, read from the C header so that the two cannot disagree."""

from functools import cache
from pathlib import Path
from typing import Any

import cffi
import numpy as np

C_FOLDER = Path(__file__).parents[1] / "runtime/c"

NX, NU, NB = 36, 24, 12
FORCE_LIMITS = 24  # rows of a step, six for each leg
ACCELERATION_UNIT = 100.0  # rad/s²
POSITION, TURN, ANGLES, RATES = slice(6, 9), slice(9, 12), slice(12, 24), slice(24, 36)


def header(steps: int) -> str:
    """The interface, for a horizon of `steps` knots."""
    return f"#define CAPRIOLE_STEPS {steps}\n" + (C_FOLDER / "capriole.h").read_text()


def row_type(struct: str, steps: int = 1) -> np.dtype[Any]:
    return _dtype(_declarations(steps).typeof(struct))


@cache
def _declarations(steps: int) -> cffi.FFI:
    ffi = cffi.FFI()
    ffi.cdef(header(steps))
    return ffi


def _dtype(ctype: Any) -> np.dtype[Any]:
    if ctype.kind == "struct":
        return np.dtype([(name, _dtype(field.type)) for name, field in ctype.fields], align=True)
    if ctype.kind == "array":
        item = _dtype(ctype.item)
        return np.dtype((item.base, (ctype.length, *item.shape)))
    return np.dtype({"double": np.float64, "float": np.float32}[ctype.cname])
