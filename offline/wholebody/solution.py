"""A whole-body solution, and what the centroidal problem learns from it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.centroidal_path import CentroidalPath
from offline.grid import Grid
from offline.motion.motion import STEP
from robots.kinematics import leg_chains
from robots.robot import Robot


@dataclass(frozen=True, eq=False)
class WholeBody:
    """As in a trajectory: N + 1 knots of q, v and impulse, and N intervals of tau and force."""

    q: Array
    v: Array
    tau: Array
    force: Array
    impulse: Array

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

    def centroidal(self, robot: Robot) -> CentroidalPath:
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
