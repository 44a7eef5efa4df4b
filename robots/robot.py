"""A 12-joint quadruped: its Pinocchio model, limits and dimensions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pinocchio as pin

from capriole_common.conventions import LEGS, Array
from capriole_common.units import Units
from robots.motor import Motors
from robots.solids import PARTS, Box, Capsule, Solid, Wireframe, bounds

_HOLLOW_CORNERS = 0.05  # leg lengths
_BARE_SHANK = 0.3  # of its length: next to the foot, a capsule would touch the ground in any crouch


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
    hash: str  # of the URDF and the settings, but not of `payload` or the meshes: key a cache on `record()`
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
    described_solids: tuple[Solid, ...]  # those that cover the shapes of its description
    added_solids: tuple[Solid, ...]  # those of its file's `[[solid]]`, and of its payloads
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
    def keel(self) -> Array:
        """8 × 3: the corners of the trunk's box, drawn out to the nose and the tail. The even ones are the lower."""
        ends = np.array([bounds(solid) for solid in self.trunk_solids])[..., 0]
        return np.column_stack([np.repeat([ends.max(), ends.min()], 4), self.solids[0].points[:, 1:]])

    @cached_property
    def feet_on_shanks(self) -> Array:
        """4 × 3: each foot's centre in its shank's frame."""
        return np.array([self.model.frames[foot].placement.translation for foot in self.foot_frames])

    @cached_property
    def solids(self) -> tuple[Solid, ...]:
        """All that must stay out of the ground, which is all but the feet.

        The trunk's box comes first, and then a capsule along each thigh and shank. So a robot has a shape even if its
        description has none.
        """
        plain: list[Solid] = [Box(0, self.trunk_centre, self.trunk_size)]
        for leg, foot in enumerate(self.feet_on_shanks):
            knee = self.model.jointPlacements[4 + 3 * leg].translation.copy()
            plain.append(Capsule(2 + 3 * leg, np.zeros(3), knee, self.leg_radius))
            plain.append(Capsule(3 + 3 * leg, np.zeros(3), (1 - _BARE_SHANK) * foot, self.leg_radius / 2))
        return (*plain, *self.described_solids, *self.added_solids)

    @cached_property
    def trunk_solids(self) -> list[Solid]:
        return [solid for solid in self.solids if solid.link == 0]

    @cached_property
    def wireframe(self) -> Wireframe:
        """Of the solids, and of a line along the bare end of each shank."""
        ends = enumerate(self.feet_on_shanks)
        lines = [Capsule(3 + 3 * leg, (1 - _BARE_SHANK) * foot, foot, 0.0) for leg, foot in ends]
        return Wireframe.of([*self.solids, *lines])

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

    def hollow_corners(self, solid: Solid) -> float:
        """How far a leg may reach into this solid: a box that covers a rounded shell stands out at its corners."""
        return _HOLLOW_CORNERS * self.leg_length * (solid in self.described_solids)

    def part_names(self, links: Array, places: Array) -> list[str]:
        """What people call these links at these places in their frames. Ahead of the hips, the trunk is the head."""
        ahead = places[:, 0] > self.stand_points[:, 0, 0].max() + self.leg_length / 20
        return ["head" if link == 0 and far else PARTS[link] for link, far in zip(links, ahead, strict=True)]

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
        record: dict[str, Any] = {"name": self.name, "hash": self.hash, "urdf": self.urdf, "settings": self.settings}
        record["solids"] = [solid.record() for solid in self.described_solids]
        return record | {key: value for key, value in (("payload", self.payload), ("source", self.source)) if value}

    @cached_property
    def data(self) -> pin.Data:
        """Scratch space for Pinocchio: copy results out before the next call."""
        return self.model.createData()
