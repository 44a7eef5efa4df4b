"""Linear interpolation of whole rows."""

import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array


def interpolated(wanted: ArrayLike, known: ArrayLike, rows: Array) -> Array:
    """One row for each `wanted` time, from `rows` at the `known` times. Beyond those, the first or the last is held."""
    return np.column_stack([np.interp(wanted, known, column) for column in rows.T])  # type: ignore[arg-type]
