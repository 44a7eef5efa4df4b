"""What to do with a routine's jump that is too big for its run: stop short, and choose the jump as a course's is."""

from typing import NamedTuple

import numpy as np

from offline.motion.gaits import Gait
from offline.motion.manoeuvre import Manoeuvre
from offline.motion.obstacles import Line, crossings
from offline.motion.route import HIGHEST_STEP, landing_mark, take_off_mark
from offline.motion.routine import Entry
from offline.motion.styles import styles
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_SEARCH = 5.0  # beyond the gait's end, for the obstacle that the jump is meant for
_SHORT = 1.0  # of the take-off: the gait stops there, and a trot leads on


class StandingJump(NamedTuple):
    approach: Gait
    obstacle: complex
    landing: complex


def standing_jump(
    approach: Entry, jump: Manoeuvre, start: tuple[complex, float], robot: Robot, terrain: Terrain
) -> StandingJump | None:
    """None unless a straight gait, from this place and heading, leads to a single jump with no turn at an obstacle."""
    flights = sum(not any(phase.contacts) for phase in jump.phases)
    if not isinstance(approach, Gait) or flights != 1 or jump.turn.any() or jump.path:
        return None
    alone, size, heading = approach.section(0j, 0j, True, False), robot.leg_length, np.exp(1j * start[1])
    if np.abs(alone.rpy).max() > 1e-6 or (length := abs(alone.position[-1])) < 1e-6:
        return None
    line = Line(start[0], heading * alone.position[-1] / length, length + _SEARCH * size)
    found = crossings(terrain, line, robot, HIGHEST_STEP * size)
    if not (obstacle := min(found, key=lambda each: abs(each.first - length), default=None)):
        return None
    before, beyond = take_off_mark(obstacle, robot), landing_mark(obstacle, robot, styles(obstacle, robot)[0])
    if approach.velocity and (spare := before - _SHORT * size - length) < 0:
        approach = approach.lengthened(spare)
    return StandingJump(approach, line.at(obstacle.first), line.at(beyond))
