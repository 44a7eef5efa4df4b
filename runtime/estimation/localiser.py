"""Where the robot is on the terrain: a pose from outside, fused with the estimator's odometry.

The odometry is smooth and prompt, but drifts. A pose does not drift, but is old, noisy and now and then wild. So each
pose is compared with the odometry of its own instant, and the median of the last few comparisons says where the
odometry's frame lies on the terrain. Only the place along the floor and the heading are used.
"""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from runtime.estimation.estimator import Estimator
from runtime.estimation.latency import TICK
from runtime.signals import Signals

OLDEST = 0.25  # s: an older pose is not used
SPACING = 0.024  # s: nor is one that follows the last sooner
MEMORY = 0.45  # s over which the median is taken
FEWEST = 4  # poses that it is taken of, however old
AGREEING = 3  # of those that must be near it
LOST = 1.0  # s without that, after which the pose counts as lost
NEAR_ANGLE = 0.1  # rad
# In the robot's units:
NEAR = 0.15
IMPLAUSIBLE = 0.4  # the odometry is never this far off, so the estimator is not moved towards such a pose
CORRECTION_TIME = 1.0  # in which the estimator's frame nears the terrain's
CORRECTION_SPEED = 0.05  # the fastest that it moves
CORRECTION_RATE = 0.03  # and turns


class Frame(NamedTuple):
    """A turn about the vertical, and then a shift along the floor. A place is a complex number, x + iy."""

    angle: float = 0.0
    shift: complex = 0j

    def of(self, place: complex) -> complex:
        return cmath.rect(1, self.angle) * place + self.shift

    @classmethod
    def taking(cls, place: complex, to: complex, angle: float) -> "Frame":
        return cls(angle, to - cmath.rect(1, angle) * place)


class _Odometry(NamedTuple):
    time: float
    pose: list[float]  # the estimator's
    frame: Frame  # from the estimator's frame at that time


class _Fix(NamedTuple):
    """One pose, beside the odometry of its instant."""

    time: float
    odometry: complex
    place: complex
    angle: float  # from the odometry's heading to the pose's


class Localiser:
    """It costs nothing until the first pose comes."""

    def __init__(self, signals: Signals, estimator: Estimator) -> None:
        self._estimator, self._state, self._robot = estimator, signals.state, signals.robot
        self._pose = signals.numbers(signals.state.q)[:7]
        self._history, self._fixes = deque[_Odometry](maxlen=round(OLDEST / TICK) + 2), deque[_Fix]()
        self._odometry = Frame()  # from the estimator's frame, which jumps, to one that does not
        self._terrain = Frame()  # from that one to the terrain's
        self._time, self._known_at, self._anchors = 0.0, -math.inf, 0
        self.heard = False  # a pose has come

    @property
    def is_lost(self) -> bool:
        return self._time - self._known_at > LOST

    @property
    def is_fresh(self) -> bool:
        return self._time - self._known_at <= MEMORY

    @property
    def to_terrain(self) -> Frame:
        """From the estimator's frame."""
        return Frame(self._terrain.angle + self._odometry.angle, self._terrain.of(self._odometry.shift))

    @property
    def error(self) -> tuple[complex, float]:
        """By how much the estimate must move and turn, to be in the terrain's frame."""
        place, frame = complex(self._pose[0], self._pose[1]), self.to_terrain
        return frame.of(place) - place, math.remainder(frame.angle, math.tau)

    def give(self, position: Sequence[float], quat_wxyz: Sequence[float], age: float) -> None:
        """A pose that is not finite, or is too old, is ignored."""
        self.heard, (w, *xyz) = True, quat_wxyz
        time, history = self._time + self._state.age - max(age, 0.0), self._history
        if not (math.isfinite(sum(position) + sum(quat_wxyz)) and age <= OLDEST and any(quat_wxyz)):
            return
        if not history or time < history[0].time or (self._fixes and time < self._fixes[-1].time + SPACING):
            return
        then = next(past for past in reversed(history) if past.time < time + TICK / 2)
        angle = _heading_between(then.pose[3:], [*xyz, w]) - then.frame.angle
        self._fixes.append(_Fix(time, then.frame.of(complex(*then.pose[:2])), complex(*position[:2]), angle))
        while len(self._fixes) > FEWEST and self._fixes[0].time < time - MEMORY:
            self._fixes.popleft()
        self._take_median()

    def _take_median(self) -> None:
        fixes, length = self._fixes, self._robot.length
        # Angles wrap round, so they are taken from the one that has the others nearest.
        middle = min((fix.angle for fix in fixes), key=lambda a: sum(abs(_wrapped(f.angle - a)) for f in fixes))
        angle = middle + median(_wrapped(fix.angle - middle) for fix in fixes)
        shifts = [Frame.taking(fix.odometry, fix.place, angle).shift for fix in fixes]
        shift = complex(median(each.real for each in shifts), median(each.imag for each in shifts))
        agreeing = [
            fix
            for fix, each in zip(fixes, shifts, strict=True)
            if abs(each - shift) < NEAR * length and abs(_wrapped(fix.angle - angle)) < NEAR_ANGLE
        ]
        if len(agreeing) >= max(AGREEING, 0.6 * len(fixes)):
            self._terrain, self._known_at = Frame(angle, shift), agreeing[-1].time

    def update(self, dt: float) -> None:
        """Call on every tick, after the estimator."""
        if not self.heard:
            return
        self._time, pose = self._time + dt, list(self._pose)
        if self._anchors != self._estimator.anchors and self._history:
            _, last, frame = self._history[-1]
            angle = frame.angle + _heading_between(pose[3:], last[3:])
            self._odometry = Frame.taking(complex(*pose[:2]), frame.of(complex(*last[:2])), angle)
        self._anchors = self._estimator.anchors
        self._history.append(_Odometry(self._time, pose, self._odometry))

    def correct(self, dt: float) -> None:
        """Move the estimator's frame a little towards the terrain's, so slowly that the robot is not jerked."""
        robot, (shift, angle), place = self._robot, self.error, complex(self._pose[0], self._pose[1])
        if abs(shift) > IMPLAUSIBLE * robot.length:
            return
        step = dt / robot.time
        shift *= step / max(CORRECTION_TIME, abs(shift) / (CORRECTION_SPEED * robot.length))
        angle *= step / max(CORRECTION_TIME, abs(angle) / CORRECTION_RATE)
        self._estimator.move(shift, angle)
        self._odometry = Frame.taking(place + shift, self._odometry.of(place), self._odometry.angle - angle)


def _wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


def _heading_between(first: Sequence[float], second: Sequence[float]) -> float:
    """Of the turn from one xyzw attitude to the other, the part that is about the vertical."""
    (ax, ay, az, aw), (bx, by, bz, bw) = first, second
    return 2 * math.atan2(bz * aw - bw * az + by * ax - bx * ay, ax * bx + ay * by + az * bz + aw * bw)
