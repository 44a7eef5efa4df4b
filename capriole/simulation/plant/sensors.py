"""What the encoders and the IMU report. sensors.c has the model, and docs/simulation.md the figures' sources."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from capriole.simulation.plant.native import ffi, simulator_library
from capriole.simulation.plant.physics import TICK, Plant
from capriole.simulation.plant.scenario import Scenario
from capriole_common.conventions import EARTH_GRAVITY, Array
from robots.robot import Robot

ANGLE_STEP = 25 / 2**16  # rad: 16 bits over ±12.5
RATE_STEP = 130 / 2**12  # rad/s: 12 bits over ±65
LEVELLING_TIME = 4.0  # s in which the IMU's filter turns its vertical towards the accelerometer's
# Standard deviations: joint angles, joint rates, the first attitude (rad), gyroscope (rad/s), accelerometer (m/s²).
_COUNTS = (12, 12, 4, 3, 3)
NOISE = np.repeat([3.3e-4, 0.1, 0.0, 0.028, 0.5], _COUNTS)
BIAS = np.repeat([1e-3, 0.0, 3e-3, 2e-3, 0.03], _COUNTS)  # drawn once a run


class SensorModel:
    def __init__(
        self,
        plant: Plant,
        robot: Robot,
        scenario: Scenario,
        random: np.random.Generator,
        noise: np.random.Generator,
        output: Any,
    ) -> None:
        """`random` draws what stays the same throughout a run. `output` is a C array, which takes each measurement."""
        self._library, self._draws = simulator_library(), chain.from_iterable(_normal_draws(noise))
        self._model = model = ffi().new("sensor_model *")
        model.tick, model.gravity, model.position = TICK, -plant.model.opt.gravity[2], robot.imu.position.tolist()
        model.encoder_lag, model.imu_lag = (1e-3 * lag / TICK for lag in (scenario.encoder_lag_ms, scenario.imu_lag_ms))
        model.imu_period = 1 / (scenario.imu_hz * TICK)
        model.due = math.ceil(random.uniform(0, model.imu_period))
        model.gyro_range = math.radians(scenario.gyro_range_dps or 0) or robot.imu.gyro_range
        model.acc_range = EARTH_GRAVITY * (scenario.acc_range_g or 0) or robot.imu.acc_range
        model.levelling = 1 / (LEVELLING_TIME * EARTH_GRAVITY)
        model.noise = (scenario.sensor_noise * NOISE).tolist()
        offsets = np.concatenate([plant.flaws.zeros, np.zeros(16), plant.flaws.gyro_bias, np.zeros(3)])
        model.bias = (BIAS * random.standard_normal(BIAS.size) + offsets).tolist()
        model.scale = np.repeat([1, scenario.rate_scale, 1, 1, scenario.acc_scale], _COUNTS).tolist()
        model.mount = np.roll(plant.flaws.imu_mount, 1).tolist()
        model.step = [ANGLE_STEP] * 12 + [RATE_STEP] * 12
        self._state = [_pointer(array) for array in (plant.data.qpos, plant.data.qvel, plant.rotors)]
        self._output = output
        self.restart()

    def restart(self) -> None:
        """Forget the past, after the robot has been put into another state."""
        self._library.sensors_start(self._model, *self._state)

    def measure(self) -> None:
        """Call once a tick. The output is laid out as `Sensors.values`."""
        self._library.sensors_measure(self._model, *self._state, next(self._draws), self._output)


def _normal_draws(random: np.random.Generator) -> Iterator[Iterator[Any]]:
    """A pointer to each tick's. They are drawn in batches, since a call to NumPy costs far more than a draw."""
    while True:
        batch = _pointer(random.standard_normal(256 * NOISE.size))
        yield map(batch.__add__, range(0, len(batch), NOISE.size))


def _pointer(array: Array) -> Any:
    return ffi().from_buffer("double[]", array)
