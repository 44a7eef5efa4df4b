"""The styles in which a course's jumps are made, and which of them suits an obstacle."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from offline.motion.motion import Leap
from offline.motion.obstacles import Crossing
from offline.motion.take_offs import ALL, FLIGHT, FRONT, HIND, PUSHES, last_feet
from robots.robot import Robot

_CROUCH, _LANDING = 0.45, 0.5  # s
_SPRING = 0.45  # of the square of the legs' top speed: a leap that needs less is made from all four feet
_LEVEL = 0.1  # leg lengths: an obstacle that rises less is a gap or a drop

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


# As a dog leaps. The hind feet hop up to the front ones, which is its run-up, and then push. The front feet land first,
# and carry the trunk over the edge while the hind ones catch up. So the flight is about half as long as a spring's.
_HOP: _Phases = (0.35, ALL), ([0.12, 0.2], FRONT), (0.04, ALL), ([0.18, 0.25], HIND)
_VAULT: _Phases = ([0.1, 0.5], ()), ([0.15, 0.2], FRONT), ([0.12, 0.2], HIND), (_LANDING, ALL)
BOUND = Style(", in a bound", (*_HOP, *_VAULT), 0.55, 0.85, stretch=0.45, on_foot=0.6)
_NO_HOP = Style(
    ", FR and FL landing first", ((_CROUCH, ALL), (list(PUSHES[HIND]), HIND), *_VAULT), 0.55, 0.85, on_foot=0.3
)


def styles(obstacle: Crossing, robot: Robot) -> list[Style]:
    """The likeliest is first."""
    size, span = robot.leg_length, obstacle.last - obstacle.first
    springs = [spring(feet) for feet in last_feet(np.zeros(3), obstacle.rise - obstacle.fall)]
    length = span + np.ptp(robot.stand_points[:, 3, 0]) + springs[0].beyond * (size + obstacle.rise + obstacle.fall)
    top_speed = robot.motors.free_speed[2::3].min() * size / 2 / robot.units.speed
    is_drop = max(obstacle.rise, span) < _LEVEL * size
    if is_drop or Leap.of(length, max(obstacle.rise, obstacle.fall), size).effort < _SPRING * top_speed**2:
        return [*springs, BOUND, _NO_HOP]
    return [BOUND, _NO_HOP, *springs]


def flip_style(turn: Array) -> Style:
    return spring(last_feet(turn, 0.0)[0])
