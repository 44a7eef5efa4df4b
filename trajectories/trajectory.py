"""A planned motion, knot by knot. docs/formats.md gives the conventions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from capriole_common.conventions import Array

# Shape of one row. Knot arrays have N + 1 rows and interval arrays N.
KNOT_ARRAYS: dict[str, tuple[int, ...]] = {
    "t": (),
    "q": (19,),
    "v": (18,),
    "impulse": (4, 3),
    "com": (3,),
    "momentum": (6,),
    "foot": (4, 3),
    "cen_com": (3,),
    "cen_momentum": (6,),
    "cen_foot": (4, 3),
}
INTERVAL_ARRAYS: dict[str, tuple[int, ...]] = {"tau": (12,), "force": (4, 3), "contact": (4,)}


@dataclass(eq=False)
class Trajectory:
    """N intervals between N + 1 knots, in SI units, with legs in the order FR, FL, HR, HL."""

    t: Array
    q: Array  # base position, xyzw quaternion, joint angles
    v: Array  # base twist in body axes (linear first), joint rates; after the impact at a touchdown
    tau: Array  # torque at the joint, held over the interval; the motor supplies its own friction on top
    force: Array  # ground on foot, world axes, in the middle of the interval
    contact: Array
    impulse: Array
    com: Array
    momentum: Array  # linear, then angular about the CoM, world axes
    foot: Array  # centre of the foot: one foot radius above the ground in stance
    cen_com: Array
    cen_momentum: Array
    cen_foot: Array
    meta: dict[str, Any] = field(default_factory=dict)
    # N × 18, in a plan from `learn`: the generalised force that the robot has shown and its model lacks, laid out as v
    learned: Array | None = None

    # Set by `capriole`, which is above this package and can draw.
    as_html: ClassVar[Callable[["Trajectory"], str] | None] = None

    def __repr__(self) -> str:
        robot = self.meta.get("robot", {}).get("name", "a robot")
        return f"<Trajectory {self.name!r} for {robot}: {self.duration:.2f} s, {len(self.t)} knots>"

    def _repr_html_(self) -> str | None:
        """What a notebook shows."""
        return Trajectory.as_html(self) if Trajectory.as_html else None

    @property
    def name(self) -> str:
        """The motion's name. It is the user's text: escape it in a page, and never use it as a path."""
        return str(self.meta.get("name", "motion"))

    @property
    def duration(self) -> float:
        return float(self.t[-1] - self.t[0])

    @property
    def gravity(self) -> float:
        """In m/s², downwards."""
        return float(self.meta["motion"]["gravity"])

    @property
    def needs_pose(self) -> bool:
        """Whether it may be flown only with a pose from outside."""
        return bool(self.meta["motion"].get("needs_pose"))

    @property
    def learned_forces(self) -> Array:
        """`learned`, or zeros."""
        return np.zeros((len(self.tau), 18)) if self.learned is None else self.learned

    def residuals(self) -> dict[str, float]:
        """Consensus: the distance between the whole-body and the centroidal solution, summed over knots."""
        gaps = {
            "com": self.com - self.cen_com,
            "feet": self.foot - self.cen_foot,
            "angular_momentum": self.momentum[:, 3:] - self.cen_momentum[:, 3:],
        }
        return {name: float(np.linalg.norm(gap, axis=-1).sum()) for name, gap in gaps.items()}
