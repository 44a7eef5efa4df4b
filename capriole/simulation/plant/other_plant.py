"""Fly on somebody else's model: find a robot's joints and feet in it, and stand it on its ground."""

import copy
from dataclasses import dataclass, replace
from pathlib import Path

import mujoco
import numpy as np

from capriole.simulation.plant.ground import GROUND
from capriole.simulation.plant.model import POINT_FOOT_RADIUS, Parts
from capriole.simulation.plant.scene import Marker, Scene
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError, warn
from robots.importing.mjcf import effort_limit
from robots.robot import Robot
from robots.terrain import Terrain

SAME_ROBOT = 0.15  # leg lengths within which its feet must be where the robot's are, at the same angles
_FOOT = 0.07  # leg lengths by which a foot of another shape may stand out from the robot's sphere
_PRESSES = (0.004, 0.02)  # m that the feet are pushed into the ground, to read the contact's settings


@dataclass(frozen=True, eq=False)
class OtherPlant:
    """Its bodies, joints, feet and scene are the file's. Only joints that turn the other way are counted backwards."""

    scene: Scene
    model: mujoco.MjModel
    parts: Parts
    _signs: Array
    _markers: list[Marker]
    _ground_offset: float  # m, so that its feet stand on its ground in the plan's first pose

    @classmethod
    def load(cls, file: Path, robot: Robot, terrain: Terrain | None, start: Array) -> "OtherPlant":
        scene = Scene(file)
        model = scene.compile(terrain)
        joints = _leg_joints(model, file)
        signs = np.sign((_posed(model, joints, np.zeros(12)).xaxis[joints] * _axes_at_zero(robot)).sum(axis=1))
        _count_backwards(model, joints[signs < 0])
        if markers := _markers(model, joints, robot, file):
            model = scene.compile(terrain, markers)
            _count_backwards(model, joints[signs < 0])
        feet = [model.geom(marker.name).id for marker in markers] or _spheres(model, joints, robot)
        plant = cls(scene, model, Parts(joints, feet, {}), signs, markers, 0.0)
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
        pressed = (np.concatenate([start[:3] - [0, 0, gaps.min() + press], start[3:]]) for press in _PRESSES)
        if not (own := next(filter(None, map(plant._own_settings, pressed)), None)):
            raise InputError(f"{file}: its feet pass through the ground; check their contype and conaffinity")
        return replace(plant, parts=Parts(joints, feet, own), _ground_offset=offset)

    def on(self, terrain: Terrain) -> mujoco.MjModel:
        if self.scene.has_ground:
            raise InputError(
                f"{self.scene.file}: it has a ground of its own; leave out unseen_step_m, and add the step to it"
            )
        model = self.scene.compile(terrain, self._markers)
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
        solid = (model.body_rootid[model.geom_bodyid] != model.jnt_bodyid[0]) & _can_touch(model)
        model.geom_rgba[:, 3] = solid  # a ray passes through what cannot be seen
        model.geom_size[model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE, :2] = 0
        data, origins = _posed(model, self.parts.joints, np.zeros(12)), points + np.array([0, 0, headroom])
        depths = np.array([mujoco.mj_ray(model, data, point, [0, 0, -1], None, 1, -1, None) for point in origins])
        return np.where(depths < 0, -np.inf, origins[:, 2] - depths)

    def _own_settings(self, pressed: Array) -> dict[str, float]:
        """The scenario's keys that the file decides. There are none if no foot touches the ground."""
        data = _posed(self.model, self.parts.joints, pressed[7:], pressed[:7])
        mujoco.mj_collision(self.model, data)
        roots = self.model.body_rootid[self.model.geom_bodyid]
        links = self.model.body_weldid[self.model.geom_bodyid]
        for contact in data.contact:
            if set(links[contact.geom]) & set(links[self.parts.feet]) and len(set(roots[contact.geom])) == 2:
                friction, softness = contact.friction[0] * (contact.dim > 1), 1e3 * contact.solref[0]
                own = {"friction": np.clip(friction, 0.01, 5), "floor_ms": np.clip(softness, 1, 100)}
                own |= {"foot_spin_m": min(contact.friction[2] * (contact.dim > 3), 1)}
                own |= {"foot_roll_m": min(contact.friction[3] * (contact.dim > 4), 1)}
                return {key: round(float(value), 6) for key, value in own.items()}
        return {}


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


def _can_touch(model: mujoco.MjModel) -> Array:
    paired = np.isin(np.arange(model.ngeom), [model.pair_geom1, model.pair_geom2])
    return np.asarray(paired | (model.geom_contype | model.geom_conaffinity > 0))


def _on_shank(model: mujoco.MjModel, knee: int) -> Array:
    return np.flatnonzero(_can_touch(model) & (model.body_weldid[model.geom_bodyid] == model.jnt_bodyid[knee]))


def _spheres(model: mujoco.MjModel, joints: Array, robot: Robot) -> list[int]:
    """On each shank, the sphere that is nearest to the robot's foot. It is empty unless each has one near it."""
    places, feet = _posed(model, joints, robot.stand).geom_xpos, []
    for knee, foot in zip(joints[2::3], robot.stand_points[:, 3], strict=True):
        spheres = [geom for geom in _on_shank(model, knee) if model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_SPHERE]
        distances = np.linalg.norm(places[spheres] - foot, axis=1)
        if distances.min(initial=np.inf) > SAME_ROBOT * robot.leg_length:
            return []
        feet.append(int(spheres[distances.argmin()]))
    return feet


def _markers(model: mujoco.MjModel, joints: Array, robot: Robot, file: Path) -> list[Marker]:
    """For feet that are not spheres: the robot's own, each moved along its shank to where that shank's solids end."""
    if _spheres(model, joints, robot):
        return []
    data, radius, markers = _posed(model, joints, robot.stand), max(robot.foot_radius, POINT_FOOT_RADIUS), []
    for leg, joint, (_, _, knee, foot) in zip(LEGS, joints[2::3], robot.stand_points, strict=True):
        if not len(solids := _on_shank(model, joint)):
            raise InputError(f"{file}: the {leg} shank has nothing that can touch the ground; give it a foot that can")
        along = (foot - knee) / np.linalg.norm(foot - knee)
        tip = max((_farthest_point(model, data, geom, along) for geom in solids), key=lambda point: point @ along)
        if (away := np.linalg.norm(tip - radius * along - foot)) > SAME_ROBOT * robot.leg_length:
            raise InputError(
                f'{file}: it is not the robot "{robot.name}": at the same angles, its {leg} foot is '
                f"{100 * away:.0f} cm away; plan with --robot {file}"
            )
        shank, centre = data.body(model.jnt_bodyid[joint]), foot + along * ((tip - foot) @ along - radius)
        centre = (centre - shank.xpos) @ shank.xmat.reshape(3, 3)
        markers.append(Marker(f"{leg} foot's marker", shank.id, centre, radius, _FOOT * robot.leg_length))
    return markers


def _farthest_point(model: mujoco.MjModel, data: mujoco.MjData, geom: int, direction: Array) -> Array:
    turn, size, kinds = data.geom_xmat[geom].reshape(3, 3), model.geom_size[geom], mujoco.mjtGeom
    kind, way = kinds(model.geom_type[geom]), direction @ turn
    end = np.array([0, 0, size[1] * np.sign(way[2])])
    if kind == kinds.mjGEOM_MESH:
        mesh = model.geom_dataid[geom]
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        point = vertices[(vertices @ way).argmax()]
    elif kind == kinds.mjGEOM_BOX:
        point = size * np.sign(way.round(6))
    elif kind == kinds.mjGEOM_ELLIPSOID:
        point = size**2 * way / np.linalg.norm(size * way)
    elif kind == kinds.mjGEOM_CYLINDER:
        point = end + size[0] * way * [1, 1, 0] / max(np.hypot(*way[:2]), 1e-6)
    else:
        point = size[0] * way + end * (kind == kinds.mjGEOM_CAPSULE)
    return np.asarray(data.geom_xpos[geom] + turn @ point)
