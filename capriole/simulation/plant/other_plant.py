"""Fly on somebody else's model: find a robot's joints and feet in it, and stand it on its ground."""

import copy
from dataclasses import dataclass, replace
from pathlib import Path

import mujoco
import numpy as np

from capriole.simulation.plant.ground import GROUND
from capriole.simulation.plant.model import Parts
from capriole.simulation.plant.scene import Scene
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError, warn
from robots.importing.mjcf import effort_limit
from robots.robot import Robot
from robots.terrain import Terrain

SAME_ROBOT = 0.15  # leg lengths within which its feet must be where the robot's are, at the same angles
_PRESS = 0.004  # m that the feet are pushed into the ground, to read the contact's settings


@dataclass(frozen=True, eq=False)
class OtherPlant:
    """Its bodies, joints, feet and scene are the file's. Only joints that turn the other way are counted backwards."""

    scene: Scene
    model: mujoco.MjModel
    parts: Parts
    _signs: Array
    _ground_offset: float  # m, so that its feet stand on its ground in the plan's first pose

    @classmethod
    def load(cls, file: Path, robot: Robot, terrain: Terrain | None, start: Array) -> "OtherPlant":
        scene = Scene(file)
        model = scene.compile(terrain)
        joints = _leg_joints(model, file)
        signs = np.sign((_posed(model, joints, np.zeros(12)).xaxis[joints] * _axes_at_zero(robot)).sum(axis=1))
        _count_backwards(model, joints[signs < 0])
        feet = _feet(model, joints, robot, file)
        plant = cls(scene, model, Parts(joints, feet, {}), signs, 0.0)
        if terrain is None:
            return plant
        planned = robot.leg_points(start)[:, 3]
        gaps = planned[:, 2] - robot.foot_radius - terrain.height(planned)
        soles = _posed(model, joints, start[7:], start[:7]).geom_xpos[feet, 2] - model.geom_size[feet, 0]
        offset = float((soles - gaps - plant.ground_under(planned, robot.leg_length / 2)).min())
        if not np.isfinite(offset):
            raise InputError(f"{file}: it has no ground where the plan starts, near z = 0; add a floor there")
        model.body(GROUND).pos[2] = offset
        if not _trunk_collides(model):
            warn(f"{file}: its trunk passes through the ground, so a blow to it goes unseen; check its conaffinity")
        pressed = np.concatenate([start[:3] - [0, 0, gaps.min() + _PRESS], start[3:]])
        return replace(plant, parts=Parts(joints, feet, plant._own_settings(pressed)), _ground_offset=offset)

    def on(self, terrain: Terrain) -> mujoco.MjModel:
        if self.scene.has_ground:
            raise InputError(
                f"{self.scene.file}: it has a ground of its own; leave out unseen_step_m, and add the step to it"
            )
        model = self.scene.compile(terrain)
        _count_backwards(model, self.parts.joints[self._signs < 0])
        model.body(GROUND).pos[2] = self._ground_offset
        return model

    @property
    def efforts(self) -> Array:
        """The most torque that its actuators give each joint; infinite where it sets no limit."""
        return np.array([effort_limit(self.model, joint) or np.inf for joint in self.parts.joints])

    def driven(self, robot: Robot) -> Robot:
        """The robot whose motors drive it. They have no friction, since its joints have their own."""
        peak, none = np.minimum(robot.motors.peak, self.efforts), np.zeros(12)
        return replace(robot, motors=replace(robot.motors, peak=peak, viscous=none, dry=none))

    def feet_at(self, angles: Array) -> Array:
        """4 × 3, in the trunk's axes."""
        return np.array(_posed(self.model, self.parts.joints, angles).geom_xpos[self.parts.feet])

    def ground_under(self, points: Array, headroom: float) -> Array:
        """The height of what lies under each point, from `headroom` above it; −∞ if nothing does."""
        model = copy.copy(self.model)
        solid = (model.body_rootid[model.geom_bodyid] != model.jnt_bodyid[0]) & (
            model.geom_contype | model.geom_conaffinity > 0
        )
        model.geom_rgba[:, 3] = solid  # a ray passes through what cannot be seen
        model.geom_size[model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE, :2] = 0
        data, origins = _posed(model, self.parts.joints, np.zeros(12)), points + np.array([0, 0, headroom])
        depths = np.array([mujoco.mj_ray(model, data, point, [0, 0, -1], None, 1, -1, None) for point in origins])
        return np.where(depths < 0, -np.inf, origins[:, 2] - depths)

    def _own_settings(self, pressed: Array) -> dict[str, float]:
        """The scenario's keys that the file decides."""
        data = _posed(self.model, self.parts.joints, pressed[7:], pressed[:7])
        mujoco.mj_collision(self.model, data)
        roots = self.model.body_rootid[self.model.geom_bodyid]
        for contact in data.contact:
            if set(contact.geom) & set(self.parts.feet) and len(set(roots[contact.geom])) == 2:
                friction, softness = contact.friction[0] * (contact.dim > 1), 1e3 * contact.solref[0]
                own = {"friction": np.clip(friction, 0.01, 5), "floor_ms": np.clip(softness, 1, 100)}
                own |= {"foot_spin_m": min(contact.friction[2] * (contact.dim > 3), 1)}
                own |= {"foot_roll_m": min(contact.friction[3] * (contact.dim > 4), 1)}
                return {key: round(float(value), 6) for key, value in own.items()}
        raise InputError(f"{self.scene.file}: its feet pass through the ground; check their contype and conaffinity")


def _posed(model: mujoco.MjModel, joints: Array, angles: Array, pose: Array | None = None) -> mujoco.MjData:
    data, pose = mujoco.MjData(model), np.array([0, 0, 0, 0, 0, 0, 1]) if pose is None else pose
    data.qpos[:3], data.qpos[3:7], data.qpos[model.jnt_qposadr[joints]] = pose[:3], np.roll(pose[3:], 1), angles
    mujoco.mj_kinematics(model, data)
    return data


def _trunk_collides(model: mujoco.MjModel) -> bool:
    types, affinities = model.geom_contype, model.geom_conaffinity
    trunk = model.body_weldid[model.geom_bodyid] == model.jnt_bodyid[0]
    ground = model.body_rootid[model.geom_bodyid] == model.body(GROUND).id
    return bool((types[trunk, None] & affinities[ground] | affinities[trunk, None] & types[ground]).any())


def _axes_at_zero(robot: Robot) -> Array:
    turns = np.array([placement.rotation for placement in list(robot.model.jointPlacements)[2:]]).reshape(4, 3, 3, 3)
    for link in (1, 2):
        turns[:, link] = turns[:, link - 1] @ turns[:, link]
    return np.einsum("jab,jb->ja", turns.reshape(12, 3, 3), robot.axes)


def _leg_joints(model: mujoco.MjModel, file: Path) -> Array:
    """In our order. The legs are told apart by where they are."""
    hinges = model.jnt_type[model.dof_jntid] == mujoco.mjtJoint.mjJNT_HINGE
    chains = []
    for knee in set(range(model.nv)) - set(model.dof_parentid):
        chain = [knee]
        while model.dof_parentid[chain[0]] > 5:
            chain.insert(0, model.dof_parentid[chain[0]])
        if len(chain) == 3 and model.dof_parentid[chain[0]] == 5 and hinges[chain].all():
            chains.append(model.dof_jntid[chain])
    anchors = _posed(model, np.zeros(0, int), np.zeros(0)).xanchor
    places = [anchors[chain[0]] - np.mean([anchors[other[0]] for other in chains], axis=0) for chain in chains]
    legs = {"HF"[int(x > 0)] + "RL"[int(y > 0)]: chain for (x, y, _), chain in zip(places, chains, strict=True)}
    if len(chains) != 4 or len(legs) != 4:
        raise InputError(
            f"{file}: found no four legs of three hinges at the corners of a free trunk; name a quadruped's MJCF, "
            "whose trunk has x forward and z up"
        )
    return np.concatenate([legs[leg] for leg in LEGS])


def _count_backwards(model: mujoco.MjModel, joints: Array) -> None:
    model.jnt_axis[joints] *= -1
    model.jnt_range[joints] = -model.jnt_range[joints, ::-1]
    for angles in (model.qpos0, model.qpos_spring):
        angles[model.jnt_qposadr[joints]] *= -1


def _feet(model: mujoco.MjModel, joints: Array, robot: Robot, file: Path) -> list[int]:
    """On each shank, the sphere that is nearest to the robot's foot."""
    places, feet = _posed(model, joints, robot.stand).geom_xpos, []
    spheres = (model.geom_type == mujoco.mjtGeom.mjGEOM_SPHERE) & (model.geom_contype | model.geom_conaffinity > 0)
    for leg, knee, foot in zip(LEGS, joints[2::3], robot.stand_points[:, 3], strict=True):
        on_shank = spheres & (model.body_weldid[model.geom_bodyid] == model.jnt_bodyid[knee])
        if not on_shank.any():
            raise InputError(
                f"{file}: the {leg} shank has no sphere that can touch the ground; give it one as its foot"
            )
        distances = np.where(on_shank, np.linalg.norm(places - foot, axis=1), np.inf)
        if distances.min() > SAME_ROBOT * robot.leg_length:
            raise InputError(
                f'{file}: it is not the robot "{robot.name}": at the same angles, its {leg} foot is '
                f"{100 * distances.min():.0f} cm away; plan with --robot {file}"
            )
        feet.append(int(distances.argmin()))
    return feet
