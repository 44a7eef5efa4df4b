"""How much older the IMU's values are than the encoders': on standing feet, the legs and the gyroscope see one turn."""

from typing import NamedTuple

import numpy as np

from capriole.calibration.samples import TICK, TIMING_FLOOR, Samples, smoothed
from capriole_common import rotations
from capriole_common.conventions import Array
from robots.kinematics import leg_chains
from robots.robot import Robot

_SMOOTHING = 0.02  # s
_BLOCK = 100  # ticks whose errors are taken to go together
_OLDEST = 0.05  # s


class Age(NamedTuple):
    seconds: float
    deviation: float  # infinite if the trunk hardly turned on standing feet


def turn_rate(robot: Robot, samples: Samples) -> Array:
    """n × 3: the trunk's angular velocity that best keeps the standing feet still. NaN with fewer than three."""
    points, axes = leg_chains(robot, np.hstack([np.tile([0, 0, 0, 0, 0, 0, 1], (len(samples.t), 1)), samples.q]))
    feet, weight = points[:, :, 3], samples.standing[..., None]
    rates = smoothed(samples.qd, _SMOOTHING).reshape(-1, 4, 3, 1)
    velocity = (rotations.cross(axes, feet[:, :, None] - points[:, :, :3]) * rates).sum(axis=2)
    arm = (feet - (feet * weight).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True).clip(1)) * weight
    spread = (arm**2).sum(axis=(1, 2))[:, None, None] * np.eye(3) - np.einsum("nli,nlj->nij", arm, arm)
    rate = -np.linalg.solve(spread + 1e-12 * np.eye(3), rotations.cross(arm, velocity).sum(axis=1)[..., None])[..., 0]
    return np.where((samples.standing.sum(axis=1) >= 3)[:, None], rate, np.nan)


def fit_age(robot: Robot, flights: list[Samples], guess: float) -> Age:
    """Gauss–Newton on the age, with a free gain on each axis, since the legs' geometry is not known exactly."""
    legs = np.vstack([turn_rate(robot, samples) for samples in flights])
    rows = np.isfinite(legs).all(axis=1) & np.concatenate([samples.usable for samples in flights])
    if rows.sum() < 3 * _BLOCK:
        return Age(guess, np.inf)
    legs, age = legs[rows], guess
    for _ in range(5):
        gyros = [smoothed(samples.imu_at(age)[0], _SMOOTHING) for samples in flights]
        gyro, slope = np.vstack(gyros)[rows], np.vstack([np.gradient(g, TICK, axis=0) for g in gyros])[rows]
        gain = (legs * gyro).sum(axis=0) / (gyro**2).sum(axis=0).clip(1e-12)
        if gain.mean() < 0.5:  # the gyroscope shows mostly noise
            return Age(guess, np.inf)
        miss, slope = legs - gain * gyro, gain * slope
        votes = np.add.reduceat((miss * slope).sum(axis=1), np.arange(0, len(miss), _BLOCK)) / (slope**2).sum()
        age = float(np.clip(age + votes.sum(), -_OLDEST, _OLDEST))
    return Age(age, float(np.hypot(np.linalg.norm(votes), TIMING_FLOOR)))
