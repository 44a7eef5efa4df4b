"""The MuJoCo model of any `Robot` on any `Terrain`."""

from typing import Any, NamedTuple

import mujoco
import numpy as np
import pinocchio as pin

from capriole.simulation.plant.ground import GROUND, GROUND_ONLY, add_ground
from capriole_common.conventions import JOINTS, LEGS, Array
from robots.robot import Robot
from robots.solids import Box, Solid
from robots.terrain import Terrain

POINT_FOOT_RADIUS = 0.001  # m: MuJoCo has no points, so the ground is lowered by what a foot is enlarged
STOP_MARGIN = 0.15  # rad from the end of a joint's range to its hard stop
NUMBERED = "#"  # in a geom's name, between the part that it belongs to and its own number
_FEW_GEOMS = 8  # of a ground whose contacts are found sooner pair by pair than through a tree of bounding boxes
_OFF = mujoco.mjtDisableBit
_ROBOT_GEOM = {"density": 0, "solref": [0.004, 1], "friction": [0.3, 0, 0]}  # for a part that meets another


class Parts(NamedTuple):
    """What the simulated robot must know of a model that has a free joint first, and a body named `GROUND`."""

    joints: Array  # in the order of `JOINTS`
    feet: list[int]  # geoms
    own: dict[str, float]  # the scenario's values that the model already has, in a way of its own

    @classmethod
    def of_ours(cls, model: mujoco.MjModel) -> "Parts":
        return cls(
            np.array([model.joint(name).id for name in JOINTS]), [model.geom(f"{leg}_foot").id for leg in LEGS], {}
        )


def build_model(robot: Robot, terrain: Terrain, gravity: float) -> mujoco.MjModel:
    """Without gravity there is no ground."""
    spec = mujoco.MjSpec()
    spec.compiler.degree = False
    spec.option.gravity = [0, 0, -gravity]
    # A true cone, and friction much harder than the normal direction, so that a loaded foot does not creep.
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 100
    spec.option.disableflags |= int(_OFF.mjDSBL_ISLAND | _OFF.mjDSBL_SENSOR | _OFF.mjDSBL_ACTUATION)  # we have none
    foot_radius = max(robot.foot_radius, POINT_FOOT_RADIUS)
    _add_robot(spec, robot, foot_radius)
    add_ground(spec, terrain if gravity else None, robot.foot_radius - foot_radius)
    _exclude_overlaps(spec, robot)
    model = spec.compile()
    _set_moments(model, robot)
    if model.body(GROUND).geomnum[0] < _FEW_GEOMS:
        model.opt.disableflags |= int(_OFF.mjDSBL_MIDPHASE)
    return model


def _wxyz(rotation: Array) -> Array:
    return np.roll(pin.Quaternion(rotation).coeffs(), 1)


def _add_link(parent: mujoco.MjsBody, name: str, placement: pin.SE3, inertia: pin.Inertia) -> mujoco.MjsBody:
    """The principal moments are stand-ins until `_set_moments`."""
    body = parent.add_body(name=name, pos=placement.translation, quat=_wxyz(placement.rotation))
    body.explicitinertial, body.mass, body.ipos = True, inertia.mass, inertia.lever
    axes = np.linalg.eigh(inertia.inertia).eigenvectors
    body.inertia, body.iquat = [1e-3, 1.1e-3, 1.2e-3], _wxyz(axes * np.linalg.det(axes))
    return body


def _add_robot(spec: mujoco.MjSpec, robot: Robot, foot_radius: float) -> None:
    tree = robot.model
    links = [_add_link(spec.worldbody, "trunk", pin.SE3.Identity(), tree.inertias[1])]
    links[0].add_freejoint()
    for j, name in enumerate(JOINTS):
        links.append(_add_link(links[j if j % 3 else 0], name, tree.jointPlacements[2 + j], tree.inertias[2 + j]))
        stops = [robot.lower[j] - STOP_MARGIN, robot.upper[j] + STOP_MARGIN]
        hinge = links[-1].add_joint(name=name, axis=robot.axes[j], armature=tree.armature[6 + j], range=stops)
        hinge.solref_limit = [0.005, 1]
    middles = np.array([solid.points.mean(axis=0) for solid in robot.solids])
    names = robot.part_names(np.array([solid.link for solid in robot.solids]), middles)
    for number, (solid, name) in enumerate(zip(robot.solids, names, strict=True)):
        geom = links[solid.link].add_geom(**_shape(solid), **_ROBOT_GEOM)
        geom.name = f"{name.replace(' ', '_')}{NUMBERED}{number}"
        if solid in robot.described_solids:  # larger than the parts that they cover, they would jam the legs
            geom.contype, geom.conaffinity = 0, GROUND_ONLY
    for name, shank, foot in zip(LEGS, links[3::3], robot.feet_on_shanks, strict=True):
        shank.add_geom(name=f"{name}_foot", size=[foot_radius, 0, 0], pos=foot, **_ROBOT_GEOM)


def _shape(solid: Solid) -> dict[str, Any]:
    """The arguments of a geom."""
    if isinstance(solid, Box):
        return {"type": mujoco.mjtGeom.mjGEOM_BOX, "size": solid.size / 2, "pos": solid.centre}
    size = [max(solid.radius, POINT_FOOT_RADIUS), 0, 0]
    if np.array_equal(solid.start, solid.end):
        return {"type": mujoco.mjtGeom.mjGEOM_SPHERE, "size": size, "pos": solid.start}
    return {"type": mujoco.mjtGeom.mjGEOM_CAPSULE, "size": size, "fromto": solid.points.ravel()}


def _exclude_overlaps(spec: mujoco.MjSpec, robot: Robot) -> None:
    """Parts that overlap when the robot stands or lies folded do so only in our simple shapes, and pass each other."""
    model = spec.compile()
    data, pairs = mujoco.MjData(model), set()
    for pose in (robot.stand, robot.fold):
        data.qpos[7:] = pose
        mujoco.mj_forward(model, data)
        pairs |= {tuple(model.body(body).name for body in model.geom_bodyid[pair]) for pair in data.contact.geom}
    for first, second in sorted(pairs):
        if GROUND not in (first, second):
            spec.add_exclude(bodyname1=first, bodyname2=second)


def _set_moments(model: mujoco.MjModel, robot: Robot) -> None:
    """After compiling, because the compiler refuses or alters the Mini Cheetah's thigh, which no real body matches."""
    for name, inertia in zip(("trunk", *JOINTS), list(robot.model.inertias)[1:], strict=True):
        model.body(name).inertia = np.maximum(np.linalg.eigvalsh(inertia.inertia), 1e-12)
    mujoco.mj_setConst(model, mujoco.MjData(model))
