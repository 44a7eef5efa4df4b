"""References that no plan holds: standing still, and stepping on the spot."""

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from codegen.reference import END, KNOT_SPACING, MIDDLE, START, Reference
from robots.kinematics import foot_jacobian
from robots.robot import Robot

# In the robot's units:
STEP_TIME = 0.7
STEP_PAUSE = 0.25  # on four feet, after each step
STEP_HEIGHT = 0.08
_DIAGONALS = (np.array([True, False, False, True]), np.array([False, True, True, False]))


def rest(robot: Robot, gravity: float, q: Array, contact: Array, knots: int) -> Reference:
    poses, contacts = np.tile(q, (knots, 3, 1)), np.tile(contact, (knots, 1))
    return _balanced(robot, gravity, poses, np.zeros((knots, 3, 18)), contacts)


def steps_on_the_spot(robot: Robot, gravity: float, q: Array) -> Reference:
    """Each diagonal pair lifts and comes down where it was, under a still trunk."""
    units = robot.units
    swing, pause = (max(1, round(span * units.time / KNOT_SPACING)) for span in (STEP_TIME, STEP_PAUSE))
    phase = np.minimum((np.arange(swing + pause)[:, None] + [0, 0.5, 1]) / swing, 1)
    lift = STEP_HEIGHT * units.length * np.sin(np.pi * phase) ** 2
    climb = STEP_HEIGHT * units.length * np.pi * np.sin(2 * np.pi * phase) / (swing * KNOT_SPACING)
    states = [
        _lifted(robot, q, height * pair, speed * pair)
        for pair in _DIAGONALS
        for height, speed in zip(lift.ravel(), climb.ravel(), strict=True)
    ]
    poses, velocities = (np.reshape(part, (2 * len(phase), 3, -1)) for part in zip(*states, strict=True))
    contact = np.vstack([~pair | (phase[:, :1] >= 1) for pair in _DIAGONALS])
    return _balanced(robot, gravity, poses, velocities, contact)


def _lifted(robot: Robot, standing: Array, heights: Array, speeds: Array) -> tuple[Array, Array]:
    """The state with each foot this far above its place, and rising this fast."""
    q, up = standing.copy(), [0, 0, 1]
    goal = robot.leg_points(standing)[:, 3] + np.outer(heights, up)
    for _ in range(4):
        feet, jacobian = foot_jacobian(robot, q)
        legs = jacobian[:, 6:]
        q[7:] += np.linalg.solve(legs, (goal - feet).ravel())
    return q, np.concatenate([np.zeros(6), np.linalg.solve(legs, np.outer(speeds, up).ravel())])


def _balanced(robot: Robot, gravity: float, q: Array, v: Array, contact: Array) -> Reference:
    """Give a motion the least forces that come nearest to producing it, and the torques that go with them."""
    model = robot.model.copy()
    model.gravity.linear = np.array([0, 0, -gravity])
    data, force, tau = model.createData(), np.zeros((len(q), 12)), np.zeros((len(q), 12))
    for k, stance in enumerate(np.repeat(contact, 3, axis=1)):
        needed = pin.rnea(model, data, q[k, MIDDLE], v[k, MIDDLE], (v[k, END] - v[k, START]) / KNOT_SPACING).copy()
        jacobian = foot_jacobian(robot, q[k, MIDDLE])[1]
        force[k, stance] = np.linalg.lstsq(jacobian[stance, :6].T, needed[:6])[0]
        tau[k] = needed[6:] - jacobian[:, 6:].T @ force[k]
    return Reference(np.full(len(q), KNOT_SPACING), contact, q, v, force.reshape(-1, 4, 3), tau)
