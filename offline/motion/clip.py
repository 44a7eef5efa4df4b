"""A recorded motion, reduced to its hips and toes, and what the user says about its file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError

MOST_FRAMES = 20_000
STANCE_HEIGHT = 0.08  # of the hips' height: a toe that is lifted less is standing (3 cm for a dog)


@dataclass(frozen=True)
class ClipFile:
    path: Path
    frames: str | None = None  # "A:B": rows A to B, both included, counted from 0
    feet: tuple[str, ...] = ()  # a BVH skeleton's joints: the two front ones, then the two hind
    hips: tuple[str, ...] = ()
    robot: str | Path | None = None  # whose joint angles it has


@dataclass(frozen=True, eq=False)
class Clip:
    """Frames × 4 × 3, with z up and legs in the order FR, FL, HR, HL."""

    hips: Array
    toes: Array
    times: Array  # s
    sole: Array | float = 0.0  # the height of each toe when it stands
    lifted: float = STANCE_HEIGHT
    to_scale: bool = False  # it is of the very robot that is to follow it


def right_then_left(hips: Array, path: Path) -> list[int]:
    """The order that puts the front pair of these hips, and the hind pair, right before left."""
    forward = hips[:, :2].mean(axis=1) - hips[:, 2:].mean(axis=1)
    if np.linalg.norm(forward[:, :2], axis=1).max() < 1e-3:
        raise InputError(f"{path}: the front and hind hips coincide; check that y is up and the points' order")
    left = (hips * np.cross([0, 0, 1], forward)[:, None]).sum(axis=(0, 2))
    return [leg for pair in ((0, 1), (2, 3)) for leg in sorted(pair, key=left.__getitem__)]


def standing_heights(toes: Array) -> Array:
    """Of each toe: its usual height in the quarter of the frames in which it moves least."""
    stillest = np.linalg.norm(np.diff(toes, axis=0, append=np.inf), axis=2).argsort(axis=0)[: len(toes) // 4 + 1]
    return np.asarray(np.median(np.take_along_axis(toes[..., 2], stillest, axis=0), axis=0))
