"""Integrate each interval again from its knot, more finely and with other code, to see between the knots."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from robots.robot import Robot
from trajectories.trajectory import Trajectory

SUBSTEPS = 4
_RUNAWAY = 1e6  # a state this large is no motion, and is not integrated further


@dataclass(frozen=True, eq=False)
class Replay:
    """N × (SUBSTEPS + 1) × …: from each knot to the end of its interval, under the stored torque, on rigid feet."""

    t: Array
    q: Array
    v: Array
    force: Array
    legs: Array  # 4 × 4 × 3, as `Robot.leg_points`
    com: Array
    momentum: Array


class Physics:
    def __init__(self, robot: Robot, gravity: float) -> None:
        self.robot, self.model = robot, robot.model.copy()
        self.model.gravity.linear = np.array([0, 0, -gravity])
        self.data = self.model.createData()

    def mass_matrix(self, q: Array) -> Array:
        return pin.crba(self.model, self.data, q).copy()

    def jacobian(self, q: Array) -> Array:
        """12 × 18: of the four feet, in world axes."""
        frames = self.robot.foot_frames
        return np.vstack(
            [pin.computeFrameJacobian(self.model, self.data, q, f, pin.LOCAL_WORLD_ALIGNED)[:3] for f in frames]
        )

    def centroid(self, q: Array, v: Array) -> Array:
        """The CoM, then the momentum."""
        momentum = pin.computeCentroidalMomentum(self.model, self.data, q, v)
        return np.concatenate([self.data.com[0], momentum.vector])

    def respond(self, q: Array, v: Array, tau: Array, standing: Array) -> tuple[Array, Array]:
        """The acceleration and the forces on the feet: M a + b = τ + Jᵀ f, with the standing feet not accelerating."""
        model, data, world = self.model, self.data, pin.LOCAL_WORLD_ALIGNED
        feet = [frame for frame, down in zip(self.robot.foot_frames, standing, strict=True) if down]
        pin.computeAllTerms(model, data, q, v)
        size = 18 + 3 * len(feet)
        system, known = np.zeros((size, size)), np.zeros(size)
        system[:18, :18], known[:18] = data.M, np.concatenate([np.zeros(6), tau]) - data.nle
        for row, frame in zip(range(18, size, 3), feet, strict=True):
            jacobian = pin.getFrameJacobian(model, data, frame, world)[:3]
            system[row : row + 3, :18], system[:18, row : row + 3] = jacobian, -jacobian.T
            known[row : row + 3] = -pin.getFrameClassicalAcceleration(model, data, frame, world).linear
        try:
            solution = np.linalg.solve(system, known)
        except np.linalg.LinAlgError:  # a straight leg
            solution = np.linalg.lstsq(system, known)[0]
        force = np.zeros((4, 3))
        force[standing] = solution[18:].reshape(-1, 3)
        return np.clip(solution[:18], -_RUNAWAY, _RUNAWAY), force


def replay(trajectory: Trajectory, physics: Physics) -> Replay:
    model, rows = physics.model, []
    for knot, duration in enumerate(np.diff(trajectory.t)):
        q, v, h = trajectory.q[knot], trajectory.v[knot], duration / SUBSTEPS
        inputs = trajectory.tau[knot], trajectory.contact[knot]
        for substep in range(SUBSTEPS + 1):
            a, force = physics.respond(q, v, *inputs)
            rows.append((q, v, force, physics.robot.leg_points(q), physics.centroid(q, v)))
            if substep < SUBSTEPS:  # Heun's method
                ahead = pin.integrate(model, q, h * (v + h / 2 * a))
                q, v = ahead, v + h / 2 * (a + physics.respond(ahead, v + h * a, *inputs)[0])
    shape = (len(trajectory.tau), SUBSTEPS + 1)
    q, v, force, legs, centroid = (np.reshape(column, (*shape, *column[0].shape)) for column in zip(*rows, strict=True))
    times = np.linspace(trajectory.t[:-1], trajectory.t[1:], SUBSTEPS + 1, axis=1)
    return Replay(times, q, v, force, legs, centroid[..., :3], centroid[..., 3:])
