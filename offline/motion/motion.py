"""A motion, with every default filled in. Angles are in radians and positions in world axes."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, LEGS, Array
from robots.robot import Robot
from robots.terrain import Terrain

STEP = 0.01  # s between knots
MAX_DURATION = 40.0  # s; planning takes about 100 MB for each


@dataclass(frozen=True)
class Phase:
    knots: int  # its duration in steps; the middle of `span`, if it has one
    contacts: tuple[bool, ...]
    span: tuple[int, int] | None = None  # the planner picks the duration from this range of steps


@dataclass(frozen=True, eq=False)
class Start:
    position: Array  # of the trunk
    rpy: Array
    joints: Array


@dataclass(frozen=True, eq=False)
class Goal:
    position: Array  # x, y of the trunk
    rpy: Array  # unwrapped
    height: float  # of the trunk above its footholds


@dataclass(frozen=True, eq=False)
class Waypoint:
    """A hard constraint on the trunk, `knot` steps after the start or else at the end of phase number `phase`."""

    knot: int | None
    phase: int | None
    position: Array  # empty, (x, y) or (x, y, z)
    rpy: Array | None


@dataclass(frozen=True, eq=False)
class Guide:
    """A path to keep near, knot by knot, from a gait or an animal's clip."""

    position: Array  # x, y
    rpy: Array
    posture: Array | None = None  # feet in body axes
    running: bool = False  # the motion starts and ends at speed, not at rest


@dataclass(frozen=True)
class Margins:
    """The share of each limit that a plan aims to use; the rest is left to the controller."""

    friction: float = 0.85
    torque: float = 0.85
    voltage: float = 0.88
    reach: float = 0.92  # of a straight leg


@dataclass(frozen=True, eq=False)
class Motion:
    name: str
    source: str  # the file, for messages
    robot: Robot
    phases: tuple[Phase, ...]
    start: Start
    goal: Goal
    waypoints: tuple[Waypoint, ...] = ()
    guide: Guide | None = None
    terrain: Terrain = field(default_factory=Terrain)
    terrain_record: list[dict[str, Any]] = field(default_factory=list)
    gravity: float = EARTH_GRAVITY
    friction: float = 0.6
    ellipsoid: bool = False
    margins: Margins = field(default_factory=Margins)

    @cached_property
    def contact(self) -> Array:
        """N × 4: which feet stand in each interval."""
        return np.repeat([phase.contacts for phase in self.phases], [phase.knots for phase in self.phases], axis=0)

    @property
    def intervals(self) -> int:
        return len(self.contact)

    @cached_property
    def phase_ends(self) -> Array:
        return np.cumsum([phase.knots for phase in self.phases])

    @cached_property
    def touchdown(self) -> Array:
        """(N + 1) × 4: which feet land at each knot."""
        return np.pad(self.contact[1:] & ~self.contact[:-1], ((1, 1), (0, 0)))

    @cached_property
    def swinging(self) -> Array:
        """(N + 1) × 4: which feet are clear of the ground at each knot. A standing start is as it is given."""
        padded = np.pad(self.contact, ((1, 1), (0, 0)))
        padded[0] = self.starts_at_rest
        return ~(padded[1:] | padded[:-1])

    @cached_property
    def stances(self) -> list[tuple[int, int, int]]:
        """(leg, first knot, last knot) of each spell that a foot spends on the ground."""
        edges = np.diff(np.pad(self.contact.astype(int), ((1, 1), (0, 0))), axis=0)
        return [
            (leg, int(first), int(last))
            for leg in range(4)
            for first, last in zip(np.flatnonzero(edges[:, leg] > 0), np.flatnonzero(edges[:, leg] < 0), strict=True)
        ]

    @property
    def adrift(self) -> bool:
        """No foot ever touches, so only the legs can turn the trunk."""
        return not self.contact.any()

    @property
    def starts_at_rest(self) -> bool:
        return not (self.guide and self.guide.running)

    @property
    def ends_at_rest(self) -> bool:
        return self.starts_at_rest and (self.gravity == 0 or bool(self.contact[-1].any()))

    def knot_of(self, waypoint: Waypoint) -> int:
        return int(waypoint.knot if waypoint.knot is not None else self.phase_ends[(waypoint.phase or 1) - 1])

    def record(self) -> dict[str, Any]:
        """The motion as JSON values, for a trajectory's `meta`."""
        return {
            "robot": self.robot.name,
            "gravity": self.gravity,
            "friction": self.friction,
            "ellipsoid": self.ellipsoid,
            "margins": asdict(self.margins),
            "terrain": self.terrain_record,
            "phase": [
                {
                    "duration": round(phase.knots * STEP, 6),
                    "contacts": [leg for leg, down in zip(LEGS, phase.contacts, strict=True) if down],
                }
                for phase in self.phases
            ],
            "start": {
                "position": self.start.position.tolist(),
                "rpy_deg": _degrees(self.start.rpy),
                "joints": self.start.joints.tolist(),
                "at_rest": self.starts_at_rest,
            },
            "waypoint": [
                {
                    "time": round(self.knot_of(waypoint) * STEP, 6),
                    "position": waypoint.position.tolist(),
                    "rpy_deg": None if waypoint.rpy is None else _degrees(waypoint.rpy),
                }
                for waypoint in self.waypoints
            ],
            "goal": {
                "position": (self.goal.position - self.start.position[:2]).tolist(),
                "rpy_deg": _degrees(self.goal.rpy),
                "height": self.goal.height,
                "at_rest": self.ends_at_rest,
            },
        }


def phases_of(contact: Array) -> tuple[Phase, ...]:
    """The phases of an N × 4 contact schedule."""
    starts = [0, *(np.flatnonzero((contact[1:] != contact[:-1]).any(axis=1)) + 1)]
    lengths = np.diff([*starts, len(contact)])
    return tuple(
        Phase(int(knots), tuple(contact[start].tolist())) for start, knots in zip(starts, lengths, strict=True)
    )


def _degrees(angles: Array) -> list[float]:
    degrees: list[float] = np.degrees(angles).round(9).tolist()
    return degrees
