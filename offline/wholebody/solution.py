"""A whole-body solution, and what the centroidal problem learns from it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.centroidal_path import CentroidalPath, stretched
from offline.grid import Grid
from offline.motion.motion import STEP
from robots.kinematics import centroidal_wrench, leg_chains
from robots.robot import Robot
from trajectories.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class WholeBody:
    """As in a trajectory: N + 1 knots of q, v and impulse, and N intervals of tau and force."""

    q: Array
    v: Array
    tau: Array
    force: Array
    impulse: Array

    @classmethod
    def of(cls, plan: Trajectory) -> "WholeBody":
        return cls(plan.q, plan.v, plan.tau, plan.force, plan.impulse)

    def stretched(self, old_ends: Array, new_ends: Array) -> "WholeBody":
        """The same poses, with phases that ended at the knots `old_ends` now ending at `new_ends`."""
        q, v, tau, force = (stretched(rows, old_ends, new_ends) for rows in (self.q, self.v, self.tau, self.force))
        q[:, 3:7] /= np.linalg.norm(q[:, 3:7], axis=1, keepdims=True)
        impulse = np.zeros((len(q), 4, 3))
        impulse[new_ends] = self.impulse[old_ends]
        return WholeBody(q, v, tau, force, impulse)

    def refined(self, grid: Grid, ends: Array) -> "WholeBody":
        """This solution on a coarse grid, at every knot of the motion. `ends` has each interval's last state.

        Within an interval the pose follows the cubic that has the right velocity at both ends.
        """
        model = grid.motion.robot.model
        interval = grid.hold(np.arange(grid.intervals))
        h = grid.steps[interval, None]
        s = (np.arange(len(interval)) - grid.knots[interval])[:, None] * STEP / h
        travel = np.array([pin.difference(model, *pair) for pair in pairwise(self.q)])[interval]
        first, last = self.v[interval], ends[interval, 19:]
        moved = s * s * (3 - 2 * s) * travel + h * s * (1 - s) * ((1 - s) * first - s * last)
        v = 6 * s * (1 - s) * travel / h + (1 - s) * (1 - 3 * s) * first + s * (3 * s - 2) * last
        poses = [pin.integrate(model, *pair) for pair in zip(self.q[interval], moved, strict=True)]
        impulse = np.zeros((len(interval) + 1, 4, 3))
        impulse[grid.knots] = self.impulse
        q, v = np.vstack([*poses, self.q[-1]]), np.vstack([v, self.v[-1]])
        return WholeBody(q, v, grid.hold(self.tau), grid.hold(self.force), impulse)

    def centroidal(self, robot: Robot, learned: Array | None = None) -> CentroidalPath:
        """The same motion at the centroidal level, with the inertia, the legs' momentum and the impacts."""
        model, data = robot.model, robot.data
        rows = []
        for q, v in zip(self.q, self.v, strict=True):
            pin.ccrba(model, data, q, v)
            rows.append((data.com[0].copy(), data.hg.vector.copy(), data.Ig.inertia.copy()))
        com, momentum, inertia_world = (np.array(column) for column in zip(*rows, strict=True))
        orientation, foot = self.q[:, 3:7], leg_chains(robot, self.q)[0][:, :, 3]
        turn = rotations.matrix(orientation)
        inertia = turn.transpose(0, 2, 1) @ inertia_world @ turn
        inertia = (inertia[:-1] + inertia[1:]) / 2
        impact = np.hstack([self.impulse.sum(axis=1), np.cross(foot - com[:, None], self.impulse).sum(axis=1)])
        if learned is not None:
            impact[1:] += (
                STEP
                * (centroidal_wrench(self.q[:-1], com[:-1], learned) + centroidal_wrench(self.q[1:], com[1:], learned))
                / 2
            )

        # Whatever of l the rigid body's I ω leaves unexplained is the legs'.
        step = rotations.difference(orientation[:-1], orientation[1:])
        halfway = rotations.multiply(orientation[:-1], rotations.exp(step / 2))
        angular = rotations.to_body(halfway, (momentum[:-1] + momentum[1:] - impact[1:])[:, 3:] / 2)
        return CentroidalPath(
            com=com,
            momentum=momentum,
            orientation=orientation,
            foot=foot,
            force=self.force,
            com_body=rotations.to_body(orientation, com - self.q[:, :3]),
            inertia_body=inertia,
            leg_momentum_body=angular - np.einsum("nij,nj->ni", inertia, step / STEP),
            impact=impact,
        )
