"""Sizes, offsets and the tables' rows, read from the C header so that the two cannot disagree."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import cffi
import numpy as np

RUNTIME = Path(__file__).parents[1] / "runtime"
DEFAULT_STEPS = 5  # of the horizon
_PUBLIC_HEADERS = (  # each after those that it includes
    "c/tables.h",
    "c/signals.h",
    "c/model.h",
    "estimation/checks.h",
    "estimation/estimator.h",
    "contact/contact.h",
    "reference/reference.h",
    "control/mpc.h",
    "control/control.h",
    "c/wiring.h",
)


def c_sources() -> list[Path]:
    """Of libcapriole.so. The acados back end is a library of its own."""
    return sorted(path for path in RUNTIME.rglob("*.c") if path.parent.name != "acados")


def header(steps: int, parts: Sequence[str] = _PUBLIC_HEADERS) -> str:
    """The interface as one text that cffi can read, for a horizon of `steps` knots."""
    text = "\n".join((RUNTIME / name).read_text() for name in parts)
    return f"#define CAPRIOLE_STEPS {steps}\n" + re.sub(r"^#(include|pragma) .*\n", "", text, flags=re.MULTILINE)


def row_type(struct: str, steps: int = DEFAULT_STEPS) -> np.dtype[Any]:
    return _dtype(_declarations(steps).typeof(struct))


@cache
def _declarations(steps: int) -> cffi.FFI:
    ffi = cffi.FFI()
    ffi.cdef(header(steps, ["c/tables.h"]))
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
