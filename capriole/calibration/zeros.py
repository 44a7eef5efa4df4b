"""What the legs' geometry says of the encoders' zeros: two standing feet stay as far apart, however the trunk sways."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.ndimage import find_objects, label

from capriole.calibration.equations import HOP
from capriole.calibration.samples import TICK, Samples, smoothed
from capriole.calibration.unknowns import Unknowns
from capriole_common import rotations
from capriole_common.conventions import Array
from robots.kinematics import body_chains
from robots.robot import Robot

# The standard deviations of what else changes that distance, and is not kept.
_RADIUS, _LENGTH = 0.025, 0.01  # leg lengths: of the rolling foot; of the thigh and of the shank
_STRETCH, _PLAY = 0.04, 0.004  # rad: of each kind of transmission at its peak torque; of all
_OTHERS = 7
_LEAST_SCATTER = 7e-4  # leg lengths
_DOUBT = 3.0  # on the scatter, because the errors of many windows go together


def stance_equations(robot: Robot, unknowns: Unknowns, flights: list[Samples]) -> Array:
    """Affine in the unknowns, each divided by its standard deviation."""
    rows = np.vstack([np.zeros((0, _OTHERS + 13)), *(rows for samples in flights for rows in _changes(robot, samples))])
    origin, errors = np.eye(unknowns.size)[0], rows[:, -1]
    if not len(rows):
        return np.zeros((0, unknowns.size))
    prior = np.diag([*[1] * _OTHERS, *1 / np.linalg.norm(unknowns.zero[:, 1:], axis=1), 0])
    for _ in range(4):  # a foot that slips counts little
        scatter = max(1.48 * float(np.median(np.abs(errors))), _LEAST_SCATTER * robot.leg_length)
        weighted = rows / (_DOUBT * np.hypot(scatter, errors / 3)[:, None])
        both = np.vstack([weighted, prior])
        errors = rows @ np.append(np.linalg.lstsq(both[:, :-1], -both[:, -1])[0], 1)
    alone = np.linalg.qr(np.vstack([weighted, prior[:_OTHERS]])).R[_OTHERS:, _OTHERS:]
    return np.asarray(alone @ np.vstack([unknowns.zero - robot.zero[:, None] * origin, origin]))


def _changes(robot: Robot, samples: Samples) -> Iterator[Array]:
    """For each spell in which two feet stand, how their distance departs from its mean in each window.

    It is the row times [the other causes, the twelve changes of zero, 1].
    """
    points, axes = body_chains(robot, samples.q)
    feet, bones = points[:, :, 3], np.diff(points[:, :, 1:], axis=2)
    bones *= _LENGTH * robot.leg_length / np.linalg.norm(bones, axis=3, keepdims=True)
    levers = rotations.cross(axes, feet[:, :, None] - points[:, :, :3])
    rolling = rotations.cross((axes * samples.qd.reshape(-1, 4, 3, 1)).sum(axis=2), samples.imu_at(0)[2][:, None])
    load = smoothed(np.add(*samples.demand(robot.encoder_lag)) / robot.motors.peak, 0.02).reshape(-1, 4, 3)
    for first, second in combinations(range(4), 2):
        apart = feet[:, first] - feet[:, second]
        distance = np.linalg.norm(apart, axis=1)
        outward = (np.eye(4)[first] - np.eye(4)[second])[:, None] * (apart / distance[:, None])[:, None]
        turning = np.einsum("nljx,nlx->nlj", levers, outward)
        rolled = TICK * np.einsum("nlx,nlx->n", rolling, outward).cumsum()
        rows = np.column_stack(
            [
                _RADIUS * robot.leg_length * rolled,
                np.einsum("nlbx,nlx->nb", bones, outward),
                _STRETCH * (turning * load).sum(axis=1),
                _PLAY * (turning * np.tanh(load / 0.015)).sum(axis=(1, 2)),
                -turning.reshape(-1, 12),
                distance - robot.foot_radius * rolled,
            ]
        )
        for spell in find_objects(label(samples.standing[:, first] & samples.standing[:, second] & samples.usable)[0]):
            if len(windows := smoothed(rows[spell], 0.02)[::HOP]) > 2:
                yield windows - windows.mean(axis=0)
