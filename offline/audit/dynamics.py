"""Does the trajectory obey the equations of motion?"""

import itertools
from collections.abc import Iterator

import numpy as np
import pinocchio as pin

from capriole_common.conventions import JOINTS, LEGS, Array
from offline.audit.replay import SUBSTEPS, Physics, Replay
from offline.audit.report import Check, worst
from robots.kinematics import centroidal_wrench
from trajectories.trajectory import Trajectory

_COORDINATES = ("trunk x", "trunk y", "trunk z", "trunk roll", "trunk pitch", "trunk yaw", *JOINTS)
_STANDARD_GRAVITY = 9.81
# Angular momentum near zero is judged against this share of m·L·√(g·L), about 0.36 N·m·s for the Mini Cheetah.
_LEAST_MOMENTUM = 0.05


def stored_values(plan: Trajectory, replay: Replay, physics: Physics) -> Iterator[Check]:
    """The arrays that are derived from q and v agree with them."""
    last = physics.centroids(plan.q[-1:], plan.v[-1:])
    gaps = [
        plan.com - np.vstack([replay.com[:, 0], last[:, :3]]),
        plan.momentum - np.vstack([replay.momentum[:, 0], last[:, 3:]]),
        plan.foot - [physics.feet(q) for q in plan.q],
    ]
    errors = np.column_stack([np.abs(gap).reshape(len(gap), -1).max(axis=1) for gap in gaps])
    yield worst("stored values", errors, 1e-4, "SI units", plan.t, ("com", "momentum", "foot"))


def equations_of_motion(plan: Trajectory, replay: Replay, physics: Physics) -> Iterator[Check]:
    """Each interval, and any impact at its end, arrives at the next knot, with the stored forces."""
    robot = physics.robot
    weight, size = robot.mass * _STANDARD_GRAVITY, robot.leg_length
    scale = np.concatenate([[weight] * 3, [weight * size] * 3, robot.motors.peak])
    changes = zip(plan.q[1:], plan.v[1:] - replay.v[:, -1], plan.impulse[1:], strict=True)
    missing = [physics.lacking_impulse(*change) for change in changes] / (np.diff(plan.t)[:, None] * scale)
    arrivals = zip(replay.q[:, -1], plan.q[1:], strict=True)
    missed = [pin.difference(physics.model, *pair) for pair in arrivals] * np.repeat([1, size], [3, 15])
    yield worst("equations of motion", 100 * np.abs(missing), 5, "% of weight or peak torque", plan.t[1:], _COORDINATES)
    yield worst("continuity", 1e3 * np.abs(missed), 2, "mm", plan.t[1:], _COORDINATES)
    middle = SUBSTEPS // 2
    mismatch = np.linalg.norm(plan.force - replay.force[:, middle], axis=2) / weight
    yield worst("contact forces", 100 * mismatch, 5, "% of weight", replay.t[:, middle], LEGS)


def flight(plan: Trajectory, replay: Replay, physics: Physics) -> Iterator[Check]:
    """With no foot down, the CoM follows a parabola and the angular momentum stays, but for any learned forces."""
    robot = physics.robot
    least = _LEAST_MOMENTUM * robot.mass * robot.leg_length * np.sqrt(_STANDARD_GRAVITY * robot.leg_length)
    stray, drift = np.zeros_like(replay.t), np.zeros_like(replay.t)
    wrench = centroidal_wrench(replay.q, replay.com, np.repeat(plan.learned_forces[:, None], SUBSTEPS + 1, axis=1))
    wrench[..., 2] -= robot.mass * plan.gravity
    for span in spells(plan.contact.sum(axis=1) == 0):
        com, momentum, times = replay.com[span], replay.momentum[span], replay.t[span]
        expected = momentum[0, 0] + _integral(wrench[span], times)
        stray[span] = np.linalg.norm(com - com[0, 0] - _integral(expected[..., :3], times) / robot.mass, axis=-1)
        drift[span] = np.linalg.norm((momentum - expected)[..., 3:], axis=-1) / max(
            np.linalg.norm(momentum[0, 0, 3:]), least
        )
    yield worst("ballistic CoM", 1e3 * stray, 3, "mm", replay.t)
    yield worst("angular momentum drift", 100 * drift, 2, "%", replay.t)


def _integral(values: Array, times: Array) -> Array:
    """From the first of the `times`, which are laid out as in a `Replay`, to each. It uses the trapezoidal rule."""
    rows = values.reshape(times.size, -1)
    areas = np.diff(times.ravel())[:, None] * (rows[:-1] + rows[1:]) / 2
    return np.vstack([np.zeros_like(rows[:1]), np.cumsum(areas, axis=0)]).reshape(values.shape)


def spells(flags: Array) -> Iterator[slice]:
    """The runs of True."""
    for flag, run in itertools.groupby(range(len(flags)), key=lambda index: flags[index]):
        if flag:
            indices = list(run)
            yield slice(indices[0], indices[-1] + 1)
