"""Flights in PyBullet through `capriole.Controller`, with sensors that are old or slow, judged from its own state."""

from collections import deque
from pathlib import Path

import numpy as np
import pybullet as bullet

import capriole
from benchmarks.learners import Landing
from capriole.learning.jumps import jumps_of
from capriole.simulation.verdict import MAX_ATTITUDE_ERROR, MAX_POSITION_ERROR
from examples.pybullet_backflip import JOINTS, BulletCheetah, fly

LIGHT_TOES, SHIPPED_TOES = 0.001, 0.15  # kg
SENSORS = {
    "Fresh": {},
    "IMU 10 ms old": {"imu_lag_ms": 10},
    "IMU at 100 Hz": {"imu_hz": 100},
    "Encoders 6 ms old": {"encoder_lag_ms": 6},
}
_TICK_MS = 2
_LONG_FLIGHT = 75  # ticks
_SHANKS_AND_TOES = {4 * leg + link for leg in range(4) for link in (2, 3)}  # a shank's mesh includes its foot


class AgedCheetah(BulletCheetah):
    def __init__(
        self, start: np.ndarray, toe_mass: float, imu_lag_ms: int = 0, imu_hz: int = 500, encoder_lag_ms: int = 0
    ) -> None:
        super().__init__(start, toe_mass)
        self._imu_lag, self._encoder_lag = imu_lag_ms // _TICK_MS, encoder_lag_ms // _TICK_MS
        self._period, self._ticks = 500 // imu_hz, 0
        self._past = deque([super().sense()] * 50, 50)
        self.struck = False  # the trunk or a thigh has touched the ground
        self.touchdown: np.ndarray | None = None  # the trunk's pose as the first long flight ended
        self._aloft = 0  # ticks

    def sense(self) -> capriole.Sensors:
        self._past.appendleft(super().sense())
        imu, legs = self._past[self._imu_lag + self._ticks % self._period], self._past[self._encoder_lag]
        self._ticks += 1
        self.struck |= any(p[3] not in _SHANKS_AND_TOES and p[9] > 0 for p in bullet.getContactPoints(self.body))
        touching = any(point[9] > 0 for point in bullet.getContactPoints(self.body))
        if touching and self._aloft > _LONG_FLIGHT and self.touchdown is None:
            self.touchdown = np.concatenate(bullet.getBasePositionAndOrientation(self.body))
        self._aloft = 0 if touching else self._aloft + 1
        return imu._replace(q=legs.q, qd=legs.qd)


def flight(
    plan: capriole.Trajectory, toe_mass: float = LIGHT_TOES, log: Path | None = None, **ages: int
) -> tuple[list[str], float, float]:
    """The failures, and the final error in degrees and in metres."""
    return _judged(plan, AgedCheetah(plan.q[0], toe_mass, **ages), log)


def as_shipped(plan: capriole.Trajectory, noise_seed: int, log: Path | None) -> Landing:
    """PyBullet's sensors have no noise, so the seed does nothing."""
    robot = AgedCheetah(plan.q[0], SHIPPED_TOES)
    failures = _judged(plan, robot, log)[0]
    errors = (180.0, 1.0) if robot.touchdown is None else _errors(robot.touchdown, plan.q[jumps_of(plan)[0].landing])
    return Landing(not failures, *errors)


def _errors(pose: np.ndarray, planned: np.ndarray) -> tuple[float, float]:
    angle = np.degrees(2 * np.arccos(min(abs(np.dot(pose[3:7], planned[3:7])), 1)))
    return float(angle), float(np.linalg.norm(pose[:2] - planned[:2]))


def _judged(plan: capriole.Trajectory, robot: AgedCheetah, log: Path | None) -> tuple[list[str], float, float]:
    fault = fly(plan, robot, log)
    angle, distance = _errors(np.concatenate(bullet.getBasePositionAndOrientation(robot.body)), plan.q[-1])
    checks = {
        fault or "": fault is not None,
        "struck the ground": robot.struck,
        f"ended {angle:.0f}° off": angle > MAX_ATTITUDE_ERROR,
        f"ended {100 * distance:.0f} cm off": distance > MAX_POSITION_ERROR,
    }
    return [failure for failure, found in checks.items() if found], angle, distance


def bullet_truth() -> dict[str, float]:
    """Asked of the engine, about the robot that it has loaded."""
    body = bullet.getBodyUniqueId(bullet.getNumBodies() - 1)
    links = [bullet.getDynamicsInfo(body, link) for link in range(-1, bullet.getNumJoints(body))]
    shank, toe = links[1 + JOINTS[2]], links[2 + JOINTS[2]]
    centre = -shank[3][2]
    foot = centre - bullet.getJointInfo(body, JOINTS[2] + 1)[14][2]
    return {
        "mass": sum(link[0] for link in links),
        "shank_mass": shank[0] + toe[0],
        "shank_moment": 1e3 * (shank[0] * centre + toe[0] * foot),
        "shank_inertia": 1e3 * (shank[2][1] + toe[2][1] + shank[0] * centre**2 + toe[0] * foot**2),
        "shoulder_com_FR": -1e3 * links[1][3][1],
        "foot_radius": 1e3 * bullet.getCollisionShapeData(body, JOINTS[2] + 1)[0][3][0],
        "knee_gain": 1.0,
        **dict.fromkeys(("armature_knee", "dry_knee", "joint_lag", "imu_age"), 0.0),
    }


def calibrated_in_bullet(plan: capriole.Trajectory, folder: Path) -> tuple[list[str], capriole.Calibration, Path]:
    """Fly `plan` on the robot as shipped, and fit its log. Returns the flight's failures, the fit and its file."""
    failures = flight(plan, SHIPPED_TOES, folder / "bullet.lcmlog")[0]
    calibration = capriole.calibrate(folder / "bullet.lcmlog")
    calibration.save(folder / "bullet.toml")
    return failures, calibration, folder / "bullet.toml"
