"""Motion capture, or lidar odometry: the trunk's pose on the terrain, late and noisy."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from capriole.simulation.plant.physics import TICK, Plant
from capriole.simulation.plant.scenario import Scenario
from capriole_common import rotations
from capriole_common.conventions import Array

_MARKER_SPAN = 0.5  # m: the attitude's noise is the position's over this
_STREAM = 5  # of the seed's, after those that `SimulatedRobot` and `Flaws` take


class Located(NamedTuple):
    """The arguments of `Controller.locate`."""

    position: Array
    quat_wxyz: Array
    age: float


class PoseSensor:
    def __init__(self, plant: Plant, scenario: Scenario) -> None:
        self._plant, self._noise = plant, scenario.pose_noise_m
        self._random = np.random.default_rng([scenario.seed, scenario.noise_seed, _STREAM])
        self._period = 1 / (scenario.pose_hz * TICK) if scenario.pose_hz else math.inf  # in ticks
        self._lag, self._tick, self._due = round(1e-3 * scenario.pose_lag_ms / TICK), 0, self._period
        self._on_the_way = deque[tuple[int, Located]]()
        self.spoil: Callable[[Located], Located | None] | None = None  # it may change or drop each, to inject a fault

    def sense(self) -> Located | None:
        """Call once a tick. The pose that arrives in it, if one does."""
        self._tick += 1
        if self._tick >= self._due:
            self._due += self._period
            pose, (shift, turn) = self._plant.pose_on_terrain(), self._noise * self._random.standard_normal((2, 3))
            attitude = rotations.multiply(pose[3:], rotations.exp(turn / _MARKER_SPAN))
            self._on_the_way.append(
                (self._tick + self._lag, Located(pose[:3] + shift, np.roll(attitude, 1), self._lag * TICK))
            )
        if not self._on_the_way or self._on_the_way[0][0] > self._tick:
            return None
        located = self._on_the_way.popleft()[1]
        return self.spoil(located) if self.spoil else located
