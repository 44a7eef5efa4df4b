"""What the encoders and the IMU report. The figures are assumptions: none was measured on a robot."""

import mujoco
import numpy as np

from capriole_common.conventions import Array

ANGLE_STEP = 25 / 2**16  # rad: 16 bits over ±12.5
RATE_STEP = 130 / 2**12  # rad/s: 12 bits over ±65

# Standard deviations: joint angles, joint rates, attitude (rad), gyroscope (rad/s), accelerometer (m/s²).
_COUNTS = (12, 12, 3, 3, 3)
NOISE = np.repeat([1e-4, 0.03, 1e-3, 5e-3, 0.05], _COUNTS)
BIAS = np.repeat([1e-3, 0.0, 3e-3, 2e-3, 0.03], _COUNTS)  # drawn once a run
_STEPS = np.repeat([ANGLE_STEP, RATE_STEP], 12)


class SensorModel:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._bias = BIAS * random.standard_normal(BIAS.size)

    def measure(self, joints: Array, quat_wxyz: Array, omega_body: Array, acc_body: Array) -> Array:
        """`joints` is the angles and then the rates. The result is laid out as `Sensors.values`."""
        error = self._bias + NOISE * self._random.standard_normal(NOISE.size)
        attitude = quat_wxyz.copy()
        mujoco.mju_quatIntegrate(attitude, error[24:27], 1.0)
        encoders = np.rint((joints + error[:24]) / _STEPS) * _STEPS
        return np.concatenate([encoders, attitude, omega_body + error[27:30], acc_body + error[30:]])
