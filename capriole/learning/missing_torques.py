"""Estimate the torques that a robot's joints showed and its model lacks, along the plan.

The equations of motion, M a + b = τ + Jᵀ f + w, give w from the flown motion and the torques that were asked for. The
ground's forces f are not measured, so they are taken to be those that leave the least w. What is left on the trunk is
mostly the estimator's noise, and is not used.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from capriole.learning.flown import TICK, Flown
from capriole_common.conventions import Array
from offline.motion.motion import STEP, phases_of
from robots.kinematics import foot_jacobian
from trajectories.trajectory import Trajectory

_SMOOTHING = 0.015  # s: a standard deviation
_BEFORE_IMPACT, _AFTER_IMPACT = 0.02, 0.06  # s round a touchdown, in which the forces are the impact's
_ASTRAY = np.radians(50)  # from the planned attitude: what comes after says little of the plan
_JOINT_SHARE = 0.7  # of a moment on the trunk: so much torque at a joint is as likely to be missing


class Estimate(NamedTuple):
    """For each of the plan's intervals."""

    torque: Array  # N × 12
    weight: Array  # N × 1: from 0, where the flight says nothing, to 1


def missing_torques(flown: Flown) -> Estimate:
    plan, ticks = flown.plan, STEP / TICK
    sound = _is_sound(flown)
    counts = np.bincount(flown.interval[sound], minlength=len(plan.tau))
    sums = np.zeros_like(plan.tau)
    np.add.at(sums, flown.interval[sound], _residuals(flown)[sound, 6:])
    weight = _smoothed(counts[:, None] / ticks, plan)
    return Estimate(_smoothed(sums / ticks, plan) / np.maximum(weight, 1e-9), np.minimum(weight, 1))


def _residuals(flown: Flown) -> Array:
    """w at each tick."""
    robot, unit, model = flown.robot, flown.robot.units, flown.robot.model.copy()
    model.gravity.linear = np.array([0, 0, -flown.plan.gravity])
    data, scale = model.createData(), np.repeat([unit.force, unit.torque, _JOINT_SHARE * unit.torque], [3, 3, 12])
    states = zip(flown.q, flown.v, flown.acceleration, strict=True)
    residuals = np.array([pin.rnea(model, data, *state).copy() for state in states])
    residuals[:, 6:] -= flown.torque
    for residual, q, standing in zip(residuals, flown.q, flown.plan.contact[flown.interval], strict=True):
        if standing.any():
            pushes = foot_jacobian(robot, q)[1][np.repeat(standing, 3)].T
            residual -= pushes @ np.linalg.lstsq(pushes / scale[:, None], residual / scale)[0]
    return residuals


def _is_sound(flown: Flown) -> Array:
    """The ticks at which the robot was near its plan, on the feet that the plan has, and heard from."""
    plan = flown.plan
    landings = plan.t[1:-1][(plan.contact[1:] & ~plan.contact[:-1]).any(axis=1)]
    since = flown.clock[:, None] - landings
    struck = ((since > -_BEFORE_IMPACT) & (since < _AFTER_IMPACT)).any(axis=1)
    # The clock jumps some time after an early touchdown.
    jumped = np.diff(flown.clock, append=flown.clock[-1]) > 3 * TICK
    struck |= maximum_filter1d(jumped, 2 * round(2 * _BEFORE_IMPACT / TICK) + 1)
    near = np.logical_and.accumulate(np.linalg.norm(flown.turn, axis=1) < _ASTRAY)
    return np.asarray(near & flown.heard & ~struck)


def _smoothed(values: Array, plan: Trajectory) -> Array:
    """Within each spell on the same feet, and keeping its sum: that is the impulse."""
    ends = np.cumsum([0, *(phase.knots for phase in phases_of(plan.contact))])
    parts = (values[first:last] for first, last in pairwise(ends))
    return np.vstack([gaussian_filter1d(part, _SMOOTHING / STEP, axis=0, mode="reflect") for part in parts])
