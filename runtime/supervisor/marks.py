"""With a pose from outside: the walk to a plan's start on its terrain, and whether the robot keeps to its path."""

import cmath
import math

import numpy as np

from runtime.description import Description
from runtime.estimation.localiser import Localiser
from runtime.reference.homing import Way
from runtime.reference.steering import STILL, Velocity
from runtime.reference.trot import Trot
from runtime.signals import Signals

LONGEST_WALK = 15.0  # s
DRIFT = 0.05  # of the way: the most by which the odometry is wrong
# In the robot's units, and in radians:
ON_MARK = 0.04  # a robot that stands this near needs no steps
DOUBLING_TIME = 25.0  # of walking, after which twice as near will do
AIM = 0.015  # the steps end when the robot would come to rest this near
SPEED = 0.15
FARTHEST = 3.0  # that it walks. The plan's description knows the ground no farther
REST = 1.0  # the time for which it stands before its place is judged
MOVED = 0.15  # by which the mark may seem to move beyond that drift
OFF_MARK = 0.3  # from the path, as a jump is about to begin
OFF_PATH = 0.75  # from the path, at any other time

NO_POSE = "the pose from outside is lost or erratic"


class Approach:
    """It steers the trot to the plan's start."""

    def __init__(self, signals: Signals, localiser: Localiser, trot: Trot, plan: Description) -> None:
        assert plan.first
        self._localiser, self._trot, self._plan, self._mark = localiser, trot, plan, plan.first
        self._pose, self._time, self._going = signals.numbers(signals.state.q), 0.0, False
        self._first_sight: tuple[complex, float, float] | None = None  # of the mark: its place, heading and distance
        self._misled = False
        self.obstacle: str | None = "the robot is not yet at the plan's start"  # why the plan may not begin

    @property
    def is_walking(self) -> bool:
        return self._going or bool(self._trot.stride.stepping and self._time < LONGEST_WALK)

    def _way(self) -> tuple[complex, float]:
        """To the mark from the trunk, and the mark's heading, in the estimator's frame."""
        frame, place = self._localiser.to_terrain, complex(self._pose[0], self._pose[1])
        return (complex(*self._mark.place) - frame.of(place)) * cmath.rect(
            1, -frame.angle
        ), self._mark.heading - frame.angle

    def is_there(self) -> bool:
        """For a robot that stands."""
        shift, heading = self._way()
        x, y, z, w = self._pose[3:7]
        turn = math.remainder(heading - math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)), math.tau)
        allowed = ON_MARK * min(1 + self._time / (DOUBLING_TIME * self._plan.units.time), 2.5)
        return self._localiser.is_fresh and max(abs(shift) / self._plan.units.length, abs(turn)) < allowed

    def steering(self, dt: float) -> Velocity:
        """Call on every tick."""
        units, trot = self._plan.units, self._trot
        self._time += dt
        if not self._localiser.is_fresh:
            self._going, self.obstacle = False, NO_POSE
            return STILL
        shift, heading = self._way()
        if self._mark_has_moved(shift, heading):
            self._going, self.obstacle = False, "the pose from outside does not follow the robot's steps"
            return STILL
        way = Way.of(shift, heading, trot.stride, units)
        if self._going:
            within = abs(shift) < FARTHEST * units.length and self._time < LONGEST_WALK
            self._going = within and not (trot.stride.stepping and way.size < AIM)
        elif self.is_there():
            self.obstacle = None
        else:
            self.obstacle = (
                f"the robot is {100 * abs(shift):.0f} cm and {abs(math.degrees(way.turn)):.0f}° from the plan's start"
            )
            if abs(shift) > FARTHEST * units.length:
                self.obstacle += f", and walks at most {FARTHEST * units.length:.1f} m by itself"
            elif (trot.rested > REST * units.time or self._time == dt) and self._time < LONGEST_WALK:
                self._going = self._is_clear(shift, heading, way.turn)
                self.obstacle += ", with an edge of the terrain in its way" * (not self._going)
        return way.steering(SPEED) if self._going else STILL

    def _mark_has_moved(self, shift: complex, heading: float) -> bool:
        """By more than the odometry drifts, since the walk began. A frozen pose would lead the robot on for ever."""
        mark = complex(self._pose[0], self._pose[1]) + shift
        first, first_heading, distance = self._first_sight = self._first_sight or (mark, heading, abs(shift))
        moved = max(abs(mark - first) - DRIFT * distance, 0) / self._plan.units.length
        self._misled |= max(moved, abs(math.remainder(heading - first_heading, math.tau))) > MOVED
        return self._misled

    def _is_clear(self, shift: complex, heading: float, turn: float) -> bool:
        """Whether no edge comes between the feet, on the straight way. The edges are from the mark, in its axes."""
        share = np.linspace(0, 1, 12)[1:, None]
        place = -(1 - share) * shift * cmath.rect(1, -heading)
        seen = (self._plan.edges - place) * np.exp(1j * (1 - share) * turn)
        length, width = np.abs(self._mark.feet).max(axis=0)[:2]
        return not ((np.abs(seen.real) < length) & (np.abs(seen.imag) < width)).any()


def off_course(signals: Signals, localiser: Localiser, before_jump: bool) -> str | None:
    """Why the robot should not go on along the plan."""
    if localiser.is_lost:
        return NO_POSE
    planned, flown = signals.reference.now.pose, signals.state.q
    distance = abs(localiser.to_terrain.of(complex(flown[0], flown[1])) - complex(planned[0], planned[1]))
    if distance > (OFF_MARK if before_jump else OFF_PATH) * signals.robot.length:
        return f"the robot is {100 * distance:.0f} cm from the plan's path" + " before a jump" * before_jump
    return None
