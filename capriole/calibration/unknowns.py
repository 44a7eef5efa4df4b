"""What is fitted: a vector of changes to the robot's description, each in units of its prior standard deviation.

Every physical value is affine in that vector z, and is held as one array a with value = a @ [1, *z].
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from capriole_common.readers.table import Faults
from robots.robot import Robot
from robots.settings import build_robot

INERTIA = np.array([[4, 5, 7], [5, 6, 8], [7, 8, 9]])  # among a link's dynamic parameters, after its mass and moment
# Of the shoulder, the thigh and the shank: the doubt in its mass, as a share of it; and in point masses at shares of
# its length, as shares of the robot's mass.
_LINK_PRIORS: tuple[tuple[float, dict[float, float]], ...] = (
    (0.1, {}),
    (0.1, {0.5: 0.003}),
    (0.4, {0.5: 0.005, 1: 0.012}),
)


@dataclass(frozen=True, eq=False)
class Unknowns:
    links: Array  # 13 × 10: Pinocchio's dynamic parameters of the trunk and of each joint's link
    armature: Array  # 12
    viscous: Array
    dry: Array
    strength: Array  # a factor on the description's
    knee_strength: Array  # that factor times the knee-gain factor
    lag: Array  # s: `[joints] lag_ms`
    foot_radius: Array  # m. The shank shortens as the foot grows, so that the straight leg keeps its length
    zero: Array  # 12: `[joints] zero`
    # The robot's file gets none of these five. They keep small flaws out of its values.
    offset: Array  # 6: a steady force and moment on the trunk
    acc_lag: Array  # s by which the accelerometer is older than the gyroscope
    imu_tilt: Array  # 3: the turn from the accelerometer's axes to the trunk's
    uneven: Array  # 12: how much stronger each motor is than the mean of its kind
    splay: Array  # 12: feet a little wider than described look like these zeros
    payload: Array  # 10: the part of the trunk's parameters that is declared as payload. It is constant

    @property
    def own_links(self) -> Array:
        """`links` without the payload."""
        return np.concatenate([self.links[:1] - self.payload, self.links[1:]])

    @property
    def loose(self) -> Array:
        """Which of z are friction and armature, which a description may have wrong by any factor."""
        return np.asarray(np.vstack([self.armature, self.viscous, self.dry]).any(axis=0))[1:]

    @property
    def flaws(self) -> Array:
        """Which of [1, *z] are the small flaws."""
        return np.asarray(np.vstack([self.offset, self.acc_lag, self.imu_tilt, self.uneven, self.splay]).any(axis=0))

    @property
    def size(self) -> int:
        """Of [1, *z]."""
        return len(self.lag)


def link_parameters(robot: Robot) -> Array:
    return np.array([inertia.toDynamicParameters() for inertia in list(robot.model.inertias)[1:]])


def unloaded(robot: Robot, **settings: Any) -> Robot:
    """The robot with neither its file's payload nor a motion's, and with these keys of its file replaced."""
    return build_robot(
        robot.record() | {"payload": 0}, robot.settings | settings | {"payload": 0}, robot.name, Faults()
    )


def unknowns_of(robot: Robot) -> Unknowns:
    model, motors, length = robot.model, robot.motors, robot.leg_length
    links = link_parameters(robot)
    torque, kinds = motors.peak, np.tile(np.eye(3), 4)
    weight = robot.units.force * np.repeat([1, length], 3)
    priors: dict[str, tuple[Array | float, list[Array] | Array]] = {  # the description's value, and the changes
        "links": (
            links,
            [*_trunk_changes(robot, links), *_leg_changes(robot, links), *_shoulder_changes(robot, links)],
        ),
        "armature": (model.armature[6:], kinds * np.maximum(0.4 * model.armature[6:], 4e-5 * torque)),
        "viscous": (motors.viscous, kinds * 0.07 * torque / motors.free_speed),
        "dry": (motors.dry, kinds * 0.01 * torque),
        "strength": (1.0, np.array([0.15])),
        "knee_strength": (motors.knee_gain, np.array([0.7])),
        "lag": (robot.encoder_lag, np.array([0.005])),
        "foot_radius": (robot.foot_radius, np.array([0.025 * length])),
        "zero": (robot.zero, 0.02 * np.eye(12)),
        "offset": (np.zeros(6), 0.003 * np.diag(weight)),
        "acc_lag": (0.0, np.array([0.002])),
        "imu_tilt": (np.zeros(3), 0.015 * np.eye(3)[:2]),
        "uneven": (np.zeros(12), 0.03 * (np.eye(12) - kinds.T @ kinds / 4)),
        "splay": (np.zeros(12), [0.01 * kinds[0] * robot.stand_axes[:, 0] * np.repeat([-1, 1, -1, 1], 3)]),
        "payload": (links[0] - link_parameters(unloaded(robot))[0], np.zeros((0, 10))),
    }
    size, first, values = 1 + sum(len(changes) for _, changes in priors.values()), 1, {}
    for name, (value, changes) in priors.items():
        affine = values[name] = np.zeros((*np.shape(value), size))
        affine[..., 0], affine[..., first : first + len(changes)] = value, np.moveaxis(np.array(changes), 0, -1)
        first += len(changes)
    return Unknowns(**values)


def _point_mass(position: Array) -> Array:
    """The dynamic parameters of 1 kg there."""
    return np.array(pin.Inertia(1.0, position, np.zeros((3, 3))).toDynamicParameters())


def _wheel(axis: Array) -> Array:
    """The dynamic parameters of a massless wheel with 1 kg·m² about this axis."""
    return np.array(pin.Inertia(0.0, np.zeros(3), (np.eye(3) + np.outer(axis, axis)) / 2).toDynamicParameters())


def _trunk_changes(robot: Robot, links: Array) -> list[Array]:
    """More of the trunk as it is; mass moved along each axis; mass spread along each."""
    centre, reach = robot.model.inertias[1].lever, np.maximum(robot.trunk_size / 2, 0.2 * robot.leg_length)
    middle = _point_mass(centre)
    changes = [0.2 * robot.mass * links[0] / links[0, 0]]
    for step in np.diag(reach):
        ahead, behind = _point_mass(centre + step), _point_mass(centre - step)
        shift = 0.03 * robot.leg_length / np.linalg.norm(step)
        changes += [robot.mass * shift * (ahead - behind) / 2, 0.15 * robot.mass * ((ahead + behind) / 2 - middle)]
    return [np.vstack([change, np.zeros((12, 10))]) for change in changes]


def _shoulder_changes(robot: Robot, links: Array) -> list[Array]:
    """Each shoulder's centre moves towards its hip or away. It is how the robot's left may differ from its right."""
    changes = np.zeros((4, 13, 10))
    for leg in range(4):
        changes[leg, 1 + 3 * leg, 1:4] = (
            0.3 * links[1 + 3 * leg, 0] * robot.model.jointPlacements[3 + 3 * leg].translation
        )
    return list(changes)


def _leg_changes(robot: Robot, links: Array) -> list[Array]:
    """The four legs change alike: more of each link as it is, mass along a thigh or a shank, and inertia at its joint.

    The last is for pulleys, and for the share of a rotor's inertia that acts as if it turned with the link.
    """
    model, changes = robot.model, []
    for part, (scale, points) in enumerate(_LINK_PRIORS):
        rows = list(range(1 + part, 13, 3))
        ends = [
            model.frames[foot].placement.translation if part == 2 else model.jointPlacements[row + 2].translation
            for row, foot in zip(rows, robot.foot_frames, strict=True)
        ]
        additions = [scale * links[rows]]
        for share, mass in points.items():
            additions.append(mass * robot.mass * np.array([_point_mass(share * end) for end in ends]))
        if part:
            additions.append(np.array([0.4 * model.armature[5 + row] * _wheel(robot.axes[row - 1]) for row in rows]))
        for addition in additions:
            changes.append(np.zeros((13, 10)))
            changes[-1][rows] = addition
    return changes
