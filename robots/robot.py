"""A 12-joint quadruped: its Pinocchio model, limits and dimensions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pinocchio as pin

from capriole_common.conventions import LEGS, Array
from capriole_common.units import Units
from robots.motor import Motors


@dataclass(frozen=True, eq=False)
class Imu:
    position: Array  # m, in body axes
    gyro_range: float  # rad/s: where each axis clips
    acc_range: float  # m/s²
    lag: float  # s: the age of its values when they are sent


@dataclass(frozen=True, eq=False)
class Robot:
    """Whatever the URDF's order and names, `model` is a free flyer followed by `JOINTS`, with the URDF's signs.

    Pinocchio's joint 1 is the trunk and joint 2 + j is `JOINTS[j]`. Fixed links are merged into their parents, and
    `model.armature` holds the rotors' reflected inertia. The feet are the frames `FR_foot` and so on.
    """

    name: str
    hash: str  # of the URDF and the settings, but not of `payload`: key a cache on `record()`
    urdf: str
    settings: dict[str, Any]
    model: pin.Model
    joint_names: tuple[str, ...]  # in the URDF
    foot_names: tuple[str, ...]
    axes: Array  # 12 × 3, each joint's axis in its own frame
    motors: Motors
    lower: Array  # rad, 12
    upper: Array
    stand: Array  # the pose that motions start from and end in
    fold: Array  # lying on the ground, before standing up
    zero: Array  # rad that each encoder reads more than the URDF's angle. `model` and all angles here are as it reads
    foot_radius: float
    leg_radius: float  # of the capsules round thigh and shank that must not cross
    trunk_size: Array  # a box about `trunk_centre`, in body axes
    trunk_centre: Array
    imu: Imu
    encoder_lag: float  # s: the age of the joints' values when they are sent
    relay: str | None  # the folder in `firmware_bridge` whose relay drives it
    guard: Any  # the `[guard]` table as written, which the guard's binding reads
    payload: Any  # what a motion adds to the trunk, as written, or None. It is part of `model`
    source: str | None  # the description's file, beside which its meshes are

    def __repr__(self) -> str:
        return f"<Robot {self.name!r}: {self.mass:.1f} kg>"

    @cached_property
    def mass(self) -> float:
        return float(pin.computeTotalMass(self.model))

    @cached_property
    def foot_frames(self) -> list[int]:
        return [self.model.getFrameId(f"{leg}_foot") for leg in LEGS]

    @cached_property
    def trunk_corners(self) -> Array:
        """8 × 3, in body axes."""
        signs = np.array([[x, y, z] for x in (1, -1) for y in (-1, 1) for z in (-1, 1)])
        return self.trunk_centre + signs * self.trunk_size / 2

    @cached_property
    def stand_points(self) -> Array:
        """4 × 4 × 3: abad pivot, hip pivot, knee and foot of each leg when standing, in body axes."""
        return self.leg_points(np.concatenate([[0, 0, 0, 0, 0, 0, 1], self.stand]))

    @cached_property
    def stand_axes(self) -> Array:
        """12 × 3: each joint's axis when standing, in body axes."""
        pin.forwardKinematics(self.model, self.data, np.concatenate([[0, 0, 0, 0, 0, 0, 1], self.stand]))
        return np.array([self.data.oMi[2 + joint].rotation @ axis for joint, axis in enumerate(self.axes)])

    @cached_property
    def stand_height(self) -> float:
        """Of the body's origin above level ground."""
        return float(self.foot_radius - self.stand_points[:, 3, 2].mean())

    @cached_property
    def leg_length(self) -> float:
        """Thigh plus shank."""
        return float(np.linalg.norm(np.diff(self.stand_points[:, 1:], axis=1), axis=2).sum(axis=1).mean())

    @cached_property
    def units(self) -> Units:
        return Units.of(self.mass, self.leg_length)

    def leg_points(self, q: Array) -> Array:
        """4 × 4 × 3: abad pivot, hip pivot, knee and foot of each leg at configuration `q`, in world axes."""
        data = self.data
        pin.framesForwardKinematics(self.model, data, q)
        joints, frames = data.oMi, data.oMf
        return np.array(
            [
                [*(joints[2 + 3 * leg + joint].translation for joint in range(3)), frames[foot].translation]
                for leg, foot in enumerate(self.foot_frames)
            ]
        )

    def record(self) -> dict[str, Any]:
        """All that `robots.description.robot_from_record` needs to rebuild this robot, as JSON values."""
        record = {"name": self.name, "hash": self.hash, "urdf": self.urdf, "settings": self.settings}
        return record | {key: value for key, value in (("payload", self.payload), ("source", self.source)) if value}

    @cached_property
    def data(self) -> pin.Data:
        """Scratch space for Pinocchio: copy results out before the next call."""
        return self.model.createData()
