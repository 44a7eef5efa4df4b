"""A whole-body solution, and what the centroidal problem learns from it."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import STEP
from robots.robot import Robot


@dataclass(frozen=True, eq=False)
class WholeBody:
    """As in a trajectory: N + 1 knots of q, v and impulse, and N intervals of tau and force."""

    q: Array
    v: Array
    tau: Array
    force: Array
    impulse: Array

    def centroidal(self, robot: Robot) -> InitialGuess:
        model, data = robot.model, robot.data
        rows = []
        for q, v in zip(self.q, self.v, strict=True):
            pin.ccrba(model, data, q, v)
            rows.append((data.com[0].copy(), data.hg.vector.copy(), data.Ig.inertia.copy(), robot.leg_points(q)[:, 3]))
        com, momentum, inertia_world, foot = (np.array(column) for column in zip(*rows, strict=True))
        orientation = self.q[:, 3:7]
        turn = rotations.matrix(orientation)
        inertia = turn.transpose(0, 2, 1) @ inertia_world @ turn
        inertia = (inertia[:-1] + inertia[1:]) / 2
        impact = np.hstack([self.impulse.sum(axis=1), np.cross(foot - com[:, None], self.impulse).sum(axis=1)])

        # Whatever of l the rigid body's I ω leaves unexplained is the legs'.
        step = rotations.difference(orientation[:-1], orientation[1:])
        halfway = rotations.multiply(orientation[:-1], rotations.exp(step / 2))
        angular = rotations.to_body(halfway, (momentum[:-1] + momentum[1:] - impact[1:])[:, 3:] / 2)
        return InitialGuess(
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
