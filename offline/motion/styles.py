"""The styles in which a course's jumps are made, and which of them suits an obstacle."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from offline.motion.obstacles import Crossing
from offline.motion.take_offs import ALL, FLIGHT, FRONT, HIND, PUSHES, last_feet
from robots.robot import Robot

_CROUCH, _LANDING = 0.45, 0.5  # s
_LEVEL = 0.1  # leg lengths: an obstacle that rises less is a gap or a drop

# A bound's phases, in natural units of time.
_HOP = 1.7, 0.65  # on four feet, and on the front ones
_GATHERING, _GATHERING_AT_A_WALL, _PUSH = 0.2, 0.7, 1.15  # on four again, and on the hind ones
_LEAST_FLIGHT, _MOST_FLIGHT = 0.5, 2.5
_FLIGHT_PER_SIZE = 0.46, 0.62, 0.43  # for each leg length of the obstacle's span, its rise and its fall
_VAULT = 0.82, 0.87  # on the front feet, and on the hind ones
_FREEDOM = np.array([0, 0.15, 0.75, 0.2, 0.5, 0.25, 0.2])  # the share of each by which the planner may change it

_Phases = tuple[tuple[float | list[float], tuple[str, ...]], ...]


@dataclass(frozen=True)
class Style:
    words: str
    phases: _Phases  # each is its seconds, or their range, and the feet that stand
    beyond: float  # leg lengths from the far edge to where the hind feet end
    per_fall: float  # and this much more for each unit that they come down from that edge
    stretch: float = 0.2  # leg lengths by which it is lengthened to end at a place
    on_foot: float = 0.0  # leg lengths more of its way than of a spring's, that are made with feet on the ground


def spring(feet: tuple[str, ...]) -> Style:
    """From standing, with these feet pushing last, on to all four."""
    push = () if feet == ALL else ((list(PUSHES[feet]), feet),)
    words = f", {' and '.join(feet)} leaving last" * bool(push)
    return Style(words, ((_CROUCH, ALL), *push, (list(FLIGHT), ()), (_LANDING, ALL)), 0.35, 0.35)


def bounds(obstacle: Crossing, robot: Robot) -> list[Style]:
    """As a dog leaps: first with the durations that have landed best, and then with free ones, in less room.

    The hind feet hop up to the front ones, which is the run-up, and then push. The front feet land first, and carry
    the trunk over the edge while the hind ones catch up. So the flight is much shorter than a spring's.
    """
    sizes = np.array([obstacle.last - obstacle.first, obstacle.rise, obstacle.fall]) / robot.leg_length
    flight = min(_LEAST_FLIGHT + sizes @ _FLIGHT_PER_SIZE, _MOST_FLIGHT)
    gathering = _GATHERING if sizes[1] < _LEVEL else _GATHERING_AT_A_WALL
    usual = np.array([*_HOP, gathering, _PUSH, flight, *_VAULT]) * robot.units.time
    ranges = np.column_stack([1 - _FREEDOM, 1 + _FREEDOM]) * usual[:, None]
    fixed, free = (
        (*zip(seconds.round(2).tolist(), (ALL, FRONT, ALL, HIND, (), FRONT, HIND), strict=True), (_LANDING, ALL))
        for seconds in (usual, ranges)
    )
    return [
        Style(", in a bound", fixed, 0.7, 0.75, stretch=0.3, on_foot=0.7),
        Style(", in a short bound", free, 0.5, 0.75, on_foot=0.5),
    ]


def styles(obstacle: Crossing, robot: Robot) -> list[Style]:
    """The likeliest is first. A bound lands more often than a spring, but a drop needs no run-up."""
    springs = [spring(feet) for feet in last_feet(np.zeros(3), obstacle.rise - obstacle.fall)]
    is_drop = max(obstacle.rise, obstacle.last - obstacle.first) < _LEVEL * robot.leg_length
    return [*springs, *bounds(obstacle, robot)] if is_drop else [*bounds(obstacle, robot), *springs]


def flip_style(turn: Array) -> Style:
    return spring(last_feet(turn, 0.0)[0])
