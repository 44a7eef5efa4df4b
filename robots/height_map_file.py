"""Read a height map as a simulator, a survey or a robot's sensors wrote it, and check its conventions."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from capriole_common.readers.number_table import read_numbers
from capriole_common.readers.table import Table
from capriole_common.readers.text import read_bytes
from robots.elevation import denoised, filled, noise_of

MAX_CELLS = 1000  # on each side
_WIDEST_POINT = 7  # x, y, z, and a colour or a normal
READING_KEYS = ("file", "height", "scale", "rows", "unknown", "noise")
_TALLEST_STEP = 3.0  # m between neighbours: a map with more is hardly in metres
_LEAST_NOISE = 0.001  # m


def read_map(table: Table, folder: Path, cell: float) -> dict[str, Any]:
    """A `heightmap` table with its `READING_KEYS` applied: its heights are in metres, with a row for each y."""
    if "file" in table:
        path = folder / table.text("file")
        table.where += f" ({table.text('file')})"
        heights = _from_image(table, path) if path.suffix.lower() == ".png" else _from_numbers(table, path, cell)
    else:
        heights = table.rows("heights") * _scale(table) if "heights" in table else table.value("file")
    heights = heights.T if table.choice("rows", ("x", "y"), "y") == "x" else heights
    known, fill = np.isfinite(heights), table.choice("unknown", ("gap", "fill"), "gap") == "fill"
    if min(heights.shape) < 2 or not known.any():
        table.fail(f"a height map needs two or more rows and columns of known heights; this has shape {heights.shape}")
    if "unknown" not in table and not known.all():
        warn(f'{table.where}: {(~known).sum()} unknown heights are taken as gaps; `unknown = "fill"` fills them in')
    heights = np.where(known, heights, np.nan)
    noise = table.number("noise", noise_of(heights) if "file" in table else 0.0, 0, 1e9)
    heights = filled(heights)
    if noise >= _LEAST_NOISE:
        heights = denoised(heights, noise)
        if "noise" not in table:
            warn(
                f"{table.where}: its heights scatter by {1000 * noise:.0f} mm from cell to cell, which is taken for a "
                "sensor's noise and smoothed away; if the ground really is so rough, add `noise = 0`"
            )
    rest = {key: value for key, value in table.data.items() if key not in READING_KEYS}
    return rest | {"heights": with_blanks(np.where(known | fill, heights.round(6), np.nan))}


def with_blanks(values: Array) -> Any:
    """Rows for JSON, with None wherever a value is not finite."""
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


def _scale(table: Table) -> float:
    if "height" in table:
        table.fail("`height` is that of a PNG's white; remove it, or give `scale`, in metres for a unit")
    return table.number("scale", 1.0, 1e-9, 1000)


def _from_image(table: Table, path: Path) -> Array:
    if ("height" in table) == ("scale" in table):
        table.fail("a PNG has no scale; give either `height`, in metres from black to white, or `scale`, for a level")
    levels, white = read_image(path)
    table.data.setdefault("noise", 0)
    return levels * (table.number("height", None, -20, 20) / white if "height" in table else _scale(table))


def _from_numbers(table: Table, path: Path, cell: float) -> Array:
    values = _read_grid(path, cell)
    known = values[np.isfinite(values)]
    counted = known.size > 0 and np.ptp(known) > 2 and (known == known.round()).all()
    step = max(np.nan_to_num(np.abs(np.diff(values, axis=axis)), posinf=0).max(initial=0) for axis in range(2))
    rows = "" if "rows" in table else '. If its first index runs along x, as in legged_gym, add `rows = "x"`'
    if "scale" not in table and (counted or step > _TALLEST_STEP):
        table.fail(
            f"its units are in doubt: it has {'only whole numbers' if counted else f'a step of {step:g}'}, from "
            f"{known.min():g} to {known.max():g}. Add `scale`, in metres for a unit: 0.005 for legged_gym, 0.001 for "
            f"millimetres, or 1. Write an unseen cell as nan{rows}"
        )
    if counted and rows:
        warn(f"{table.where}: each of its rows is taken to be at one y{rows}")
    if counted:
        table.data.setdefault("noise", 0)  # a simulator made it, so its roughness is meant
    return values * _scale(table)


def read_image(path: Path) -> tuple[Array, int]:
    """A grey PNG's levels, and that of white. It is seen from above, as in MuJoCo: its top row has the most y."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            image = Image.open(io.BytesIO(read_bytes(path)), formats=["PNG"])
        if max(image.size) > MAX_CELLS:
            raise InputError(
                f"{path}: {image.height} × {image.width} is past the limit of {MAX_CELLS} × {MAX_CELLS}; crop it"
            )
        if image.mode.startswith("I"):
            return np.asarray(image)[::-1], 65535
        pixels = np.asarray(image.convert("RGBA"))[::-1]
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise InputError(
            f"{path}: not a whole PNG of at most {MAX_CELLS} × {MAX_CELLS}; save it again as one"
        ) from None
    if np.ptp(pixels[..., :3], axis=2).max() > 5 or pixels[..., 3].min() < 255:
        raise InputError(f"{path}: it has colours or is transparent, which give no height; save it in plain grey")
    return pixels[..., 0], 255


def _read_grid(path: Path, cell: float) -> Array:
    """It refuses the tables that survey and plotting tools write in place of a bare grid."""

    def check(heading: list[str], rows: Array) -> None:
        if min(rows.shape) < 2:
            return
        rows = np.nan_to_num(rows, posinf=0, neginf=0)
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

    return read_numbers(path, MAX_CELLS, check=check, unknown=True)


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
