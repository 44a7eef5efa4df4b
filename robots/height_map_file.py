"""Read a height map's file, and refuse the tables that survey and plotting tools write in place of a bare grid."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.number_table import read_numbers
from capriole_common.readers.text import read_bytes

MAX_CELLS = 1000  # on each side
_WIDEST_POINT = 7  # x, y, z, and a colour or a normal


def read_image(path: Path) -> Array:
    """A grey PNG, from 0 for black to 1 for white. It is seen from above, as in MuJoCo: its top row has the most y."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(read_bytes(path)), formats=["PNG"])
        if max(image.size) > MAX_CELLS:
            raise InputError(
                f"{path}: {image.height} × {image.width} is past the limit of {MAX_CELLS} × {MAX_CELLS}; crop it"
            )
        if image.mode.startswith("I"):
            return np.asarray(image)[::-1] / 65535
        pixels = np.asarray(image.convert("RGBA"))[::-1] / 255
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise InputError(
            f"{path}: not a whole PNG of at most {MAX_CELLS} × {MAX_CELLS}; save it again as one"
        ) from None
    if np.ptp(pixels[..., :3], axis=2).max() > 0.02 or pixels[..., 3].min() < 1:
        raise InputError(f"{path}: it has colours or is transparent, which give no height; save it in plain grey")
    return pixels[..., 0]


def read_heights(path: Path, cell: float) -> Array:
    def check(heading: list[str], rows: Array) -> None:
        if not np.isfinite(rows).all() or min(rows.shape) < 2:
            return
        named = {"x", "y"} <= {re.split(r"[^a-z]", word.lower().lstrip("/# "))[0] for word in heading}
        if named or _lists_points(rows) or _lists_points(rows.T):
            raise InputError(
                f"{path}: it is a list of points, each x, y and z; give the heights alone, as a grid with a row for "
                "each y and a column for each x"
            )
        sides = {"first row": rows, "first column": rows.T, "last row": rows[::-1], "last column": rows.T[::-1]}
        for side, lines in sides.items():
            if _steps_by(lines[0, 1:], cell) and not _steps_by(lines[1, 1:], cell):
                raise InputError(f"{path}: its {side} steps by the cell's {cell:g} m, like labels; remove it")

    return read_numbers(path, MAX_CELLS, check=check)


def _lists_points(rows: Array) -> bool:
    """Whether the first two columns walk through a grid, or spread far more than the third does."""
    if not 3 <= rows.shape[1] <= _WIDEST_POINT or len(np.unique(rows[:, :2], axis=0)) < max(len(rows), 4):
        return False
    columns, lines = (len(np.unique(rows[:, axis])) for axis in range(2))
    gridded = min(columns, lines) > 1 and columns * (lines - 1) < len(rows) >= 4 + 5 * (rows.shape[1] > 3)
    spread = np.ptp(rows[:, :3], axis=0)
    return bool(gridded or (rows.shape[1] == 3 and spread[:2].min() > max(2 * spread[2], 0.25)))


def _steps_by(line: Array, cell: float) -> bool:
    steps = np.diff(line)
    return len(steps) > 1 and any(np.allclose(steps, step, rtol=0.01) for step in (cell, -cell))
