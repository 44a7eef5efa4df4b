"""Kinematics, centroidal momentum and inverse dynamics, by a recursion over the Pinocchio tree.

Every vector is in the trunk's axes, and every position is from the trunk's origin.
"""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca

from capriole_common import symbolic_rotations
from robots.robot import Robot

ZERO = ca.SX.zeros(3)
LEG_SLICES = [slice(3 * leg, 3 * leg + 3) for leg in range(4)]


@dataclass(frozen=True)
class Link:
    parent: int  # link 0 is the trunk, and link 1 + j follows joint j
    axes: ca.SX  # trunk from link
    origin: ca.SX
    axis: ca.SX  # of its joint
    mass: float
    lever: ca.SX  # from its origin to its CoM
    local_inertia: ca.DM

    def inertia_times(self, vector: ca.SX) -> ca.SX:
        return self.axes @ (self.local_inertia @ (self.axes.T @ vector))


class Posture:
    """The robot at joint angles `q`."""

    def __init__(self, robot: Robot, q: ca.SX) -> None:
        self.robot = robot
        model, trunk = robot.model, robot.model.inertias[1]
        self.links = [Link(-1, ca.SX.eye(3), ZERO, ZERO, trunk.mass, ca.SX(trunk.lever), ca.DM(trunk.inertia))]
        for j in range(12):
            index = model.parents[2 + j] - 1
            parent, placement, body = self.links[index], model.jointPlacements[2 + j], model.inertias[2 + j]
            mount, axis = parent.axes @ ca.DM(placement.rotation), ca.DM(robot.axes[j])
            axes = mount @ symbolic_rotations.about(axis, q[j])
            origin = parent.origin + parent.axes @ ca.DM(placement.translation)
            lever = axes @ ca.DM(body.lever)
            self.links.append(Link(index, axes, origin, mount @ axis, body.mass, lever, ca.DM(body.inertia)))
        self.feet = [
            shank.origin + shank.axes @ ca.DM(model.frames[frame].placement.translation)
            for shank, frame in zip(self.links[3::3], robot.foot_frames, strict=True)
        ]
        self.com = sum(link.mass * (link.origin + link.lever) for link in self.links) / robot.mass

    @cached_property
    def inertia(self) -> ca.SX:
        """Of the whole robot with its joints locked, about its CoM."""
        arms = [ca.skew(link.origin + link.lever - self.com) for link in self.links]
        return sum(
            link.axes @ link.local_inertia @ link.axes.T - link.mass * arm @ arm
            for link, arm in zip(self.links, arms, strict=True)
        )

    def leg_jacobian(self, leg: int) -> ca.SX:
        """∂foot/∂q over the leg's own three joints."""
        return ca.horzcat(*(ca.cross(link.axis, self.feet[leg] - link.origin) for link in self._leg(leg)))

    def foot_velocity(self, leg: int, v: ca.SX) -> ca.SX:
        """Over the ground, for the generalised velocity `v`."""
        return v[:3] + ca.cross(v[3:6], self.feet[leg]) + self.leg_jacobian(leg) @ v[6:][LEG_SLICES[leg]]

    def omegas(self, omega: ca.SX, qd: ca.SX) -> list[ca.SX]:
        """Each link's angular velocity."""
        omegas = [omega]
        for j, link in enumerate(self.links[1:]):
            omegas.append(omegas[link.parent] + link.axis * qd[j])
        return omegas

    def momentum(self, v: ca.SX) -> tuple[ca.SX, ca.SX]:
        """h = A(q) v: linear, and angular about the CoM."""
        omegas, speeds = self.omegas(v[3:6], v[6:]), [v[:3]]
        for link in self.links[1:]:
            arm = link.origin - self.links[link.parent].origin
            speeds.append(speeds[link.parent] + ca.cross(omegas[link.parent], arm))
        linear, angular = ZERO, ZERO
        for link, omega, speed in zip(self.links, omegas, speeds, strict=True):
            share = link.mass * (speed + ca.cross(omega, link.lever))
            linear = linear + share
            angular = angular + link.inertia_times(omega) + ca.cross(link.origin + link.lever - self.com, share)
        return linear, angular

    def base_twist(self, linear: ca.SX, angular: ca.SX, qd: ca.SX) -> ca.SX:
        """ν = A_b⁻¹ (h − A_j q̇): the trunk's twist that makes up this momentum."""
        legs_linear, legs_angular = self.momentum(ca.vertcat(ZERO, ZERO, qd))
        return self._rigid_motion(linear - legs_linear, angular - legs_angular)

    def joint_torques(self, omega: ca.SX, qd: ca.SX, qdd: ca.SX, forces: list[ca.SX]) -> ca.SX:
        """τ = M_jb ν̇ + M_jj q̈ + b_j − J_jᵀ f, where ν̇ solves the six rows of the floating base.

        Gravity accelerates every link alike, so it drops out.
        """
        wrenches = self._inertial_wrenches(omega, qd, qdd)
        for leg, force in enumerate(forces):
            wrenches[3 + 3 * leg] -= ca.vertcat(force, ca.cross(self.feet[leg], force))
        unbalanced = -ca.sum2(ca.horzcat(*wrenches))
        trunk = self._rigid_motion(unbalanced[:3], unbalanced[3:] - ca.cross(self.com, unbalanced[:3]))
        torques = ca.SX.zeros(12)
        for j in reversed(range(12)):
            link = self.links[1 + j]
            centre = trunk[:3] + ca.cross(trunk[3:], link.origin + link.lever)
            carried = wrenches[1 + j] + _wrench(link, centre, link.inertia_times(trunk[3:]))
            wrenches[link.parent] += carried
            torques[j] = ca.dot(link.axis, carried[3:] - ca.cross(link.origin, carried[:3]))
        return torques + ca.DM(self.robot.model.armature[6:]) * qdd

    def _leg(self, leg: int) -> list[Link]:
        return self.links[1:][LEG_SLICES[leg]]

    def _rigid_motion(self, linear: ca.SX, angular: ca.SX) -> ca.SX:
        """A_b⁻¹ applied to a momentum, or to a wrench about the CoM."""
        turn = ca.solve(self.inertia, angular)
        return ca.vertcat(linear / self.robot.mass - ca.cross(turn, self.com), turn)

    def _inertial_wrenches(self, omega: ca.SX, qd: ca.SX, qdd: ca.SX) -> list[ca.SX]:
        """Newton and Euler for each link, while the trunk does not accelerate."""
        omegas, angular, linear = self.omegas(omega, qd), [ZERO], [ZERO]
        for j, link in enumerate(self.links[1:]):
            p = link.parent
            angular.append(angular[p] + link.axis * qdd[j] + ca.cross(omegas[p], link.axis * qd[j]))
            linear.append(linear[p] + _relative(omegas[p], angular[p], link.origin - self.links[p].origin))
        return [
            _wrench(
                link,
                origin + _relative(omega, turn, link.lever),
                link.inertia_times(turn) + ca.cross(omega, link.inertia_times(omega)),
            )
            for link, omega, turn, origin in zip(self.links, omegas, angular, linear, strict=True)
        ]


def _relative(omega: ca.SX, turn: ca.SX, arm: ca.SX) -> ca.SX:
    """The acceleration of one point of a body relative to another."""
    return ca.cross(turn, arm) + ca.cross(omega, ca.cross(omega, arm))


def _wrench(link: Link, acceleration: ca.SX, moment: ca.SX) -> ca.SX:
    """About the trunk's origin, from the acceleration of the link's CoM and the moment about it."""
    force = link.mass * acceleration
    return ca.vertcat(force, moment + ca.cross(link.origin + link.lever, force))
