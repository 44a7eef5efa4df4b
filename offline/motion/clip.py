"""Read a clip in the layout of the AI4Animation dog data: 27 points a row, y up, in metres, at 60 Hz."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.number_table import read_numbers

RATE = 60.0  # Hz
_POINTS, _MOST_ROWS, _FEWEST_ROWS = 27, 20_000, 12
_FRONT, _HIND = ((6, 10), (11, 15)), ((16, 19), (20, 23))  # (hip, toe) of each leg; the geometry tells the sides


@dataclass(frozen=True, eq=False)
class Clip:
    """Rows × 4 × 3, with z up and legs in the order FR, FL, HR, HL."""

    hips: Array
    toes: Array


def read_clip(path: Path, frames: str | None) -> Clip:
    """`frames` is "A:B": rows A to B, both included, counted from 0."""
    rows = read_numbers(path, 3 * _POINTS, _MOST_ROWS)
    if rows.shape[1] != 3 * _POINTS:
        raise InputError(
            f"{path}: its rows have {rows.shape[1]} numbers; a clip has {3 * _POINTS} (x, y, z of {_POINTS} points)"
        )
    points = rows[_span(path, frames, len(rows))].reshape(-1, _POINTS, 3)[..., [2, 0, 1]]
    forward = points[:, [hip for hip, _ in _FRONT]].mean(axis=1) - points[:, [hip for hip, _ in _HIND]].mean(axis=1)
    if np.linalg.norm(forward[:, :2], axis=1).min() < 1e-3:
        raise InputError(f"{path}: the front and hind hips coincide; check that y is up and the points' order")
    left = np.cross([0, 0, 1], forward)
    legs = [
        leg for pair in (_FRONT, _HIND) for leg in sorted(pair, key=lambda leg: float((points[:, leg[0]] * left).sum()))
    ]
    return Clip(points[:, [hip for hip, _ in legs]], points[:, [toe for _, toe in legs]])


def _span(path: Path, frames: str | None, rows: int) -> slice:
    match = re.fullmatch(r"\s*(\d{0,9})\s*:\s*(\d{0,9})\s*", frames or ":")
    if not match:
        raise InputError(f'--frames "{frames}": write the first and the last row as A:B, such as 420:480')
    first, last = int(match[1] or 0), int(match[2] or rows - 1)
    if last > rows or min(last, rows - 1) - first < _FEWEST_ROWS:
        raise InputError(f"{path}: frames {first}:{last}: choose {_FEWEST_ROWS} or more rows between 0 and {rows - 1}")
    return slice(first, last + 1)
