"""A motion, with every default filled in. Angles are in radians and positions in world axes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import EARTH_GRAVITY, LEGS, Array
from capriole_common.holds import holds
from offline.centroidal_path import CentroidalPath
from robots.kinematics import foot_jacobian
from robots.robot import Robot
from robots.terrain import Terrain

STEP = 0.01  # s between knots
_LONGEST_STEP = 0.6  # s on two feet; longer is a hold
MAX_DURATION = 40.0  # s; planning takes about 25 MB for each


@dataclass(frozen=True)
class Phase:
    knots: int  # its duration in steps; the middle of `span`, if it has one
    contacts: tuple[bool, ...]
    span: tuple[int, int] | None = None  # the planner picks the duration from this range of steps
    step_height: float = field(default=0.0, repr=False)  # m: a foot that lifts in this phase rises at least so far
    ends_at_rest: bool = field(default=False, repr=False)  # on four feet: the motion is planned in parts between these


@dataclass(frozen=True, eq=False)
class Start:
    position: Array  # of the trunk
    rpy: Array
    joints: Array
    velocity: Array = field(default_factory=lambda: np.zeros(3))  # of the trunk
    speeds: Array | None = None  # all 18, as the part before has left them


@dataclass(frozen=True, eq=False)
class Goal:
    position: Array  # x, y of the trunk
    rpy: Array  # unwrapped
    height: float  # of the trunk above its footholds


@dataclass(frozen=True, eq=False)
class Waypoint:
    """A hard constraint that holds `knot` steps after the start, or else at the end of phase number `phase`."""

    knot: int | None
    phase: int | None
    position: Array  # of the trunk: empty, (x, y) or (x, y, z)
    rpy: Array | None
    feet: dict[int, Array] = field(default_factory=dict)  # x, y, z of the centres of feet, by leg


@dataclass(frozen=True, eq=False)
class Guide:
    """A path to keep near, knot by knot, from a gait or an animal's clip."""

    position: Array  # x, y
    rpy: Array
    posture: Array | None = None  # feet in body axes
    running: bool = False  # the motion starts and ends at speed, not at rest
    clip: bool = False  # it is all from `--mocap`
    loose: Array | None = None  # the knots of jumps, at which the path is only a first guess
    carried: Array | None = None  # x, y of the velocity that a jump on the move keeps, and zero elsewhere
    crouch: Array | None = None  # m by which a gait asks for a lower trunk


@dataclass(frozen=True)
class Margins:
    """The share of each limit that a plan aims to use; the rest is left to the controller."""

    friction: float = 0.85
    torque: float = 0.85
    voltage: float = 0.88
    reach: float = 0.92  # of a straight leg


@dataclass(frozen=True, order=True)
class Leap:
    """A jump, seen as a thrown stone."""

    effort: float = 0.0  # the least take-off speed that clears its highest ground, squared, in natural units
    length: float = 0.0
    height: float = 0.0

    @classmethod
    def of(cls, length: float, height: float, leg_length: float, on_foot: float = 0.0) -> "Leap":
        """So many leg lengths of its way are made `on_foot`."""
        return cls(float(height + np.hypot(height, length - on_foot * leg_length)) / leg_length, length, height)

    @property
    def is_easy(self) -> bool:
        return self.effort < 3.0

    @property
    def is_far(self) -> bool:
        """Well beyond each built-in robot, whichever feet push."""
        return self.effort > 4.0


@dataclass(frozen=True, eq=False)
class Choice:
    """The contacts that were chosen for a goal, or for the obstacles in a routine."""

    words: str
    tables: dict[str, Any]  # for a goal: those that take the place of the file's
    leap: Leap  # the hardest
    # Given a `terrain_record`, each way to the same goal over it. Over the motion's own, the first is this one.
    ways: Callable[[list[dict[str, Any]]], Iterator["Motion"]]
    # The ways that differ from this one at the obstacle by a place's x and y, or at any one if that is None.
    others: Callable[[Array | None], Iterator["Motion"]]


@dataclass(frozen=True, eq=False)
class Learned:
    """What flights of an earlier plan have shown. It holds only near that plan."""

    forces: Array  # as `Trajectory.learned`
    path: CentroidalPath  # the earlier plan's
    angles: Array  # (N + 1) × 12: of its joints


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
    needs_pose: bool = False  # from outside: it is tried with one, and never flown without
    margins: Margins = field(default_factory=Margins)
    steep_shanks: bool = False  # it lands with them on flat ground too, as trial flights may ask
    chosen: Choice | None = None  # if the file gave only a goal
    terms: tuple[Any, ...] = ()  # the user's own: see `own_terms.py`
    learned: Learned | None = None
    begins: int | None = None  # if it is a part of a longer motion, the knot of that at which it begins

    def __repr__(self) -> str:
        return f"<Motion {self.name!r} for {self.robot.name}: {len(self.phases)} phases>"

    @cached_property
    def contact(self) -> Array:
        """N × 4: which feet stand in each interval."""
        return contact_of(self.phases)

    @property
    def learned_forces(self) -> Array | None:
        return self.learned.forces if self.learned else None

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
        """(N + 1) × 4: which feet are clear of the ground at each knot. A given start is as it is given."""
        padded = np.pad(self.contact, ((1, 1), (0, 0)))
        padded[0] = self.start_given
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

    @cached_property
    def given_footholds(self) -> dict[tuple[int, int], tuple[int, Array]]:
        """By the first knot of its stance and its leg: the knot and the place that a waypoint gives a standing foot."""
        given = [(self.knot_of(point), *foot) for point in self.waypoints for foot in point.feet.items()]
        return {
            (first, leg): (knot, place)
            for knot, foot, place in given
            for leg, first, last in self.stances
            if leg == foot and first <= knot <= last
        }

    @property
    def holds(self) -> list[tuple[float, float]]:
        """From when to when, in seconds, the robot must balance on one foot or two."""
        return [(STEP * a, STEP * b) for a, b in holds(self.contact, STEP, _LONGEST_STEP) if self.gravity]

    @property
    def adrift(self) -> bool:
        """No foot ever touches, so only the legs can turn the trunk."""
        return not self.contact.any()

    @cached_property
    def step_clearance(self) -> Array:
        """(N + 1) × 4: the height over the ground that `step_height` asks of each swinging foot, or zero."""
        asked = np.repeat([phase.step_height for phase in self.phases], [phase.knots for phase in self.phases])
        clearance = np.zeros((self.intervals + 1, 4))
        for (leg, _, lift), (next_leg, land, _) in pairwise(self.stances):
            if leg == next_leg:
                arch = np.sin(np.linspace(0, np.pi, land - lift + 1)) ** 2
                clearance[lift + 1 : land, leg] = min(asked[lift], asked[land - 1]) * arch[1:-1] / max(arch.max(), 0.5)
        return clearance

    @cached_property
    def guided(self) -> Array:
        """N + 1: the knots at which the trunk keeps near the guide's path."""
        if self.guide and self.guide.loose is not None:
            return ~self.guide.loose
        return np.full(self.intervals + 1, self.guide is not None)

    @property
    def carried(self) -> Array:
        """(N + 1) × 2: the level velocity that is carried through a jump on the move, and zero elsewhere."""
        if self.guide and self.guide.carried is not None:
            return self.guide.carried
        return np.zeros((self.intervals + 1, 2))

    @property
    def crouch(self) -> Array:
        """N + 1: by how much a gait asks for a lower trunk."""
        return np.zeros(self.intervals + 1) if not self.guide or self.guide.crouch is None else self.guide.crouch

    @cached_property
    def start_speeds(self) -> Array:
        """18: the trunk's twist in its own axes, and the joint rates that keep the standing feet still."""
        start, turn = self.start, rotations.from_rpy(self.start.rpy)
        if start.speeds is not None:
            return start.speeds
        twist = np.append(start.velocity @ rotations.matrix(turn), np.zeros(3))
        _, jacobian = foot_jacobian(self.robot, np.concatenate([start.position, turn, start.joints]))
        rates = -np.linalg.lstsq(jacobian[:, 6:], jacobian[:, :6] @ twist)[0]
        return np.append(twist, rates * np.repeat(self.contact[0], 3))

    @property
    def start_given(self) -> bool:
        """The first state is `start` and `start_speeds`. The planner chooses that of a clip flown as it is."""
        return not (self.guide and self.guide.running)

    @property
    def starts_at_rest(self) -> bool:
        return self.start_given and not self.start.velocity.any()

    @property
    def ends_at_rest(self) -> bool:
        return self.start_given and (self.gravity == 0 or bool(self.contact[-1].any()))

    def time_of(self, knot: float) -> float:
        """In seconds, on the clock of the whole motion."""
        return (knot + (self.begins or 0)) * STEP

    def knot_of(self, waypoint: Waypoint) -> int:
        return int(waypoint.knot if waypoint.knot is not None else self.phase_ends[(waypoint.phase or 1) - 1])

    def retimed(self, knots: Sequence[int]) -> "Motion":
        """The motion with each phase's duration fixed at so many steps, and its guide stretched to match."""
        phases = tuple(replace(phase, knots=count, span=None) for phase, count in zip(self.phases, knots, strict=True))
        if self.guide is None:
            return replace(self, phases=phases)
        was = np.interp(np.arange(sum(knots) + 1), np.cumsum([0, *knots]), [0, *self.phase_ends])

        def stretched(rows: Array) -> Array:
            return np.apply_along_axis(lambda column: np.interp(was, np.arange(len(column)), column), 0, rows)

        guide = replace(
            self.guide,
            position=stretched(self.guide.position),
            rpy=stretched(self.guide.rpy),
            posture=None if self.guide.posture is None else stretched(self.guide.posture),
            carried=stretched(self.carried),
            crouch=stretched(self.crouch),
            loose=~self.guided[was.round().astype(int)],
        )
        return replace(self, phases=phases, guide=guide)

    def record(self) -> dict[str, Any]:
        """The motion as JSON values, for a trajectory's `meta`."""
        return {
            "robot": self.robot.name,
            **({"payload": self.robot.payload} if self.robot.payload else {}),
            "gravity": self.gravity,
            "friction": self.friction,
            "ellipsoid": self.ellipsoid,
            **({"needs_pose": True} if self.needs_pose else {}),
            "margins": asdict(self.margins),
            "terrain": self.terrain_record,
            "phase": [
                {
                    "duration": round(phase.knots * STEP, 6),
                    "contacts": [leg for leg, down in zip(LEGS, phase.contacts, strict=True) if down],
                    **({"step_height": phase.step_height} if phase.step_height else {}),
                }
                for phase in self.phases
            ],
            "start": {
                "position": self.start.position.tolist(),
                "rpy_deg": _degrees(self.start.rpy),
                "joints": self.start.joints.tolist(),
                "at_rest": self.starts_at_rest,
                **({"velocity": self.start.velocity.tolist()} if self.start.velocity.any() else {}),
            },
            "waypoint": [
                {
                    "time": round(self.knot_of(waypoint) * STEP, 6),
                    "position": waypoint.position.tolist(),
                    "rpy_deg": None if waypoint.rpy is None else _degrees(waypoint.rpy),
                    **{LEGS[leg]: point.tolist() for leg, point in waypoint.feet.items()},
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


def contact_of(phases: Sequence[Phase]) -> Array:
    return np.repeat([phase.contacts for phase in phases], [phase.knots for phase in phases], axis=0)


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
