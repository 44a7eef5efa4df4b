"""A trajectory as CSV: one row a knot, one named column a number."""

import itertools
from pathlib import Path

import numpy as np

from capriole_common.atomic import atomic_write
from capriole_common.conventions import JOINTS, LEGS
from trajectories.trajectory import Trajectory

# With the end of a default file name.
FORMATS = {
    "csv": ".csv",
    **{name: f".{name}.npz" for name in ("isaaclab", "isaaclab3", "mjlab", "beyondmimic")},
    "amp": ".amp.json",
    "mcap": ".mcap",
}
_FEET = tuple(f"{leg}_{axis}" for leg, axis in itertools.product(LEGS, "xyz"))
_MOMENTUM = ("kx", "ky", "kz", "lx", "ly", "lz")
_COLUMNS = {
    "t": ("",),
    "q": ("x", "y", "z", "qx", "qy", "qz", "qw", *JOINTS),
    "v": ("x", "y", "z", "wx", "wy", "wz", *JOINTS),
    "tau": JOINTS,
    "force": _FEET,
    "contact": LEGS,
    "impulse": _FEET,
    "com": tuple("xyz"),
    "momentum": _MOMENTUM,
    "foot": _FEET,
    "cen_com": tuple("xyz"),
    "cen_momentum": _MOMENTUM,
    "cen_foot": _FEET,
}


def export_csv(trajectory: Trajectory, path: str | Path) -> None:
    """An interval's values are on the row of the knot that starts it; the last row repeats the last interval's."""
    rows = np.arange(len(trajectory.t))
    table = np.hstack(
        [getattr(trajectory, name).take(rows, axis=0, mode="clip").reshape(len(rows), -1) for name in _COLUMNS]
    )
    header = ",".join(f"{name}_{column}".rstrip("_") for name, columns in _COLUMNS.items() for column in columns)
    with atomic_write(Path(path)) as stream:
        np.savetxt(stream, table, fmt="%.12g", delimiter=",", header=header, comments="")
