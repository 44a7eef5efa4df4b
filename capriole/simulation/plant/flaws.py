"""A scenario's flaws in the motors, the sensors and the floor, each in the place or direction that its seed chooses."""

import math
from dataclasses import dataclass

import numpy as np

from capriole.simulation.plant.scenario import Scenario
from capriole_common import rotations
from capriole_common.conventions import Array

_STREAM = 4  # of the seed's, after those that `SimulatedRobot` takes


@dataclass(frozen=True, eq=False)
class Flaws:
    armature: Array  # 12 factors
    strength: Array  # 12 factors
    zeros: Array  # rad that each encoder reads too much
    imu_mount: Array  # xyzw: the IMU's axes in the trunk's
    gyro_bias: Array  # rad/s
    floor: Array  # xyzw: the terrain's axes in level ones
    misplacement: Array  # x, y and heading of the robot's start, from its mark

    @classmethod
    def of(cls, scenario: Scenario) -> "Flaws":
        random = np.random.default_rng(scenario.seed).spawn(_STREAM + 1)[_STREAM]
        weak, zeros, bias = random.integers(12), random.uniform(-1, 1, 12), random.standard_normal(3)
        hips = scenario.armature_scale
        return cls(
            armature=np.tile([hips, hips, scenario.knee_armature_scale or hips], 4),
            strength=scenario.motor_strength * np.where(np.arange(12) == weak, scenario.weak_motor, 1),
            zeros=scenario.joint_zero_rad * zeros / np.abs(zeros).max(),
            imu_mount=_tilt(scenario.imu_tilt_deg, random),
            gyro_bias=scenario.gyro_bias * bias / np.linalg.norm(bias),
            floor=_tilt(scenario.floor_tilt_deg, random),
            misplacement=_misplacement(scenario, random),
        )


def _misplacement(scenario: Scenario, random: np.random.Generator) -> Array:
    bearing, side = random.uniform(0, 2 * math.pi), random.choice([-1, 1])
    shift = scenario.start_error_m * np.array([math.cos(bearing), math.sin(bearing)])
    return np.append(shift, side * math.radians(scenario.start_error_deg))


def _tilt(degrees: float, random: np.random.Generator) -> Array:
    bearing = random.uniform(0, 2 * math.pi)
    return rotations.exp(math.radians(degrees) * np.array([math.cos(bearing), math.sin(bearing), 0]))
