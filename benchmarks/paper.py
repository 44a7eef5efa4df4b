"""The paper's four motions and its Table I (Zhou, Wingo, Boyd, Hutchinson and Zhao, RA-L 2022)."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import capriole
from offline.motion.motion import Motion

CLIP_FRAMES = "420:480"


@dataclass(frozen=True)
class Result:
    seconds: tuple[float, float]  # centroidal, whole body
    residuals: tuple[float, float, float]  # CoM, feet, angular momentum


# By number of rounds.
TABLE_ONE = {
    "twist": {1: Result((2.5, 2.4), (4.15, 22.1, 47.1)), 3: Result((45.3, 5.3), (0.7, 1.5, 6.2))},
    "canter": {1: Result((14.0, 3.4), (1.4, 8.3, 12.7)), 3: Result((36.8, 4.9), (1.3, 6.9, 9.9))},
    "parkour": {1: Result((53.8, 7.4), (53.8, 49.7, 197.2)), 3: Result((213.0, 10.3), (5.2, 11.3, 42.9))},
    "zero_g": {1: Result((4.1, 45.8), (0, 290.0, 0)), 3: Result((35.9, 48.1), (0, 12.9, 0))},
}


def clip() -> Path | None:
    """The dog's clip is not ours to ship: `CAPRIOLE_CLIP` names the user's copy."""
    beside = Path(__file__).parents[2] / "shared/mocap/dog_run00_joint_pos.txt"
    path = Path(os.environ.get("CAPRIOLE_CLIP") or beside)
    if not path.is_file():
        print("no dog clip, so the built-in canter stands in; CAPRIOLE_CLIP names one", file=sys.stderr)
    return path.resolve() if path.is_file() else None


def motions() -> dict[str, tuple[str, Motion]]:
    """For each row of the table: a label, and our motion."""
    rows = {name: (f"`{name}`", capriole.load_motion(name)) for name in TABLE_ONE}
    if path := clip():
        rows["canter"] = "canter, from the dog's clip", capriole.load_motion("canter", mocap=path, frames=CLIP_FRAMES)
    return rows
