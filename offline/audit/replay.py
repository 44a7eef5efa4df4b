"""Integrate each interval again from its knot, more finely and with other code, to see between the knots."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from robots.kinematics import leg_chains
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
    """Pinocchio's rigid-body algorithms, over lists of states."""

    def __init__(self, robot: Robot, gravity: float) -> None:
        self.robot, self.model = robot, robot.model.copy()
        self.model.gravity.linear = np.array([0, 0, -gravity])
        self.data = self.model.createData()

    def feet(self, q: Array) -> Array:
        pin.forwardKinematics(self.model, self.data, q)
        return np.array(
            [pin.updateFramePlacement(self.model, self.data, f).translation for f in self.robot.foot_frames]
        )

    def lacking_impulse(self, q: Array, change: Array, impulse: Array) -> Array:
        """M · change − Jᵀ · impulse: what these impulses on the feet leave unexplained of a change in velocity."""
        lacking: Array = pin.crba(self.model, self.data, q) @ change
        for frame, push in zip(self.robot.foot_frames, impulse, strict=True) if impulse.any() else ():
            lacking -= push @ pin.computeFrameJacobian(self.model, self.data, q, frame, pin.LOCAL_WORLD_ALIGNED)[:3]
        return lacking

    def centroids(self, q: Array, v: Array) -> Array:
        """n × 9: the CoM, then the momentum."""
        found, com = np.empty((len(q), 9)), self.data.com
        for row, *state in zip(found, q, v, strict=True):
            row[3:] = pin.computeCentroidalMomentum(self.model, self.data, *state).vector
            row[:3] = com[0]
        return found

    def integrate(self, q: Array, change: Array) -> Array:
        return np.array([pin.integrate(self.model, *pair) for pair in zip(q, change, strict=True)])


class _Stance:
    """The dynamics on one set of standing feet: M a + b = τ + Jᵀ f, with those feet not accelerating."""

    def __init__(self, physics: Physics, standing: Array) -> None:
        self.model, self.data = physics.model, physics.model.createData()
        self.feet: Any = pin.StdVec_RigidConstraintModel()
        self.scratch: Any = pin.StdVec_RigidConstraintData()
        for leg in np.flatnonzero(standing):
            foot = self.model.frames[physics.robot.foot_frames[leg]]
            point = pin.ContactType.CONTACT_3D, self.model, foot.parentJoint, foot.placement, pin.LOCAL_WORLD_ALIGNED
            self.feet.append(pin.RigidConstraintModel(*point))
            self.scratch.append(self.feet[-1].createData())
        pin.initConstraintDynamics(self.model, self.data, self.feet, self.scratch)
        self.settings = pin.ProximalSettings(1e-12, 1e-12, 1)  # a straight leg would otherwise be singular

    def respond(self, q: Array, v: Array, tau: Array) -> tuple[Array, Array]:
        """The accelerations, and the forces on the standing feet."""
        a, force = np.empty_like(v), np.empty((len(q), 3 * len(self.feet)))
        for row, state in enumerate(zip(q, v, tau, strict=True)):
            a[row] = pin.constraintDynamics(self.model, self.data, *state, self.feet, self.scratch, self.settings)
            force[row] = self.data.lambda_c
        return np.clip(np.nan_to_num(a, nan=_RUNAWAY), -_RUNAWAY, _RUNAWAY), force.reshape(len(q), len(self.feet), 3)


def replay(plan: Trajectory, physics: Physics) -> Replay:
    shape = (len(plan.tau), SUBSTEPS + 1)
    q, v, force = np.empty((*shape, 19)), np.empty((*shape, 18)), np.zeros((*shape, 4, 3))
    q[:, 0], v[:, 0] = plan.q[:-1], plan.v[:-1]
    applied = np.pad(plan.tau, ((0, 0), (6, 0))) + plan.learned_forces
    for standing in map(np.array, set(map(tuple, plan.contact.tolist()))):
        stance, at = _Stance(physics, standing), np.flatnonzero((plan.contact == standing).all(axis=1))
        tau, h = applied[at], np.diff(plan.t)[at, None] / SUBSTEPS
        for substep in range(SUBSTEPS + 1):
            pose, speed = q[at, substep], v[at, substep]
            a, force[at[:, None], substep, np.flatnonzero(standing)] = stance.respond(pose, speed, tau)
            if substep < SUBSTEPS:  # Heun's method
                q[at, substep + 1] = ahead = physics.integrate(pose, h * (speed + h / 2 * a))
                v[at, substep + 1] = speed + h / 2 * (a + stance.respond(ahead, speed + h * a, tau)[0])
    legs = leg_chains(physics.robot, q.reshape(-1, 19))[0].reshape(*shape, 4, 4, 3)
    centroid = physics.centroids(q.reshape(-1, 19), v.reshape(-1, 18)).reshape(*shape, 9)
    times = np.linspace(plan.t[:-1], plan.t[1:], SUBSTEPS + 1, axis=1)
    return Replay(times, q, v, force, legs, centroid[..., :3], centroid[..., 3:])
