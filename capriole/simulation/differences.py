"""How somebody else's model differs from what a plan assumes by enough to matter, and what would match it."""

from collections.abc import Iterator

import numpy as np

from capriole.calibration.unknowns import unloaded
from capriole.simulation.plant.other_plant import OtherPlant
from capriole_common.conventions import JOINTS, Array
from robots.robot import Robot
from robots.terrain import Terrain
from trajectories.trajectory import Trajectory

_TORQUE = 0.05  # of a joint's peak torque, at the plan's speeds
_MASS, _GRAVITY = 0.05, 0.02  # shares
_ARMATURE = 1.5  # a factor
_LENGTH = 0.02  # leg lengths


def differences(plant: OtherPlant, plan: Trajectory, robot: Robot, terrain: Terrain) -> list[str]:
    """A sentence for each."""
    in_motion, in_robot = _of_world(plant, plan, robot, terrain), _of_robot(plant, plan, robot)
    return [
        *(f"{what}. To match it, plan with {key} in the motion's file" for what, key in in_motion),
        *(f"{what}. To match it, plan with {key} in the robot's file" for what, key in in_robot),
    ]


def _of_world(plant: OtherPlant, plan: Trajectory, robot: Robot, terrain: Terrain) -> Iterator[tuple[str, str]]:
    allowed, gravity = plan.meta["motion"]["friction"], abs(plant.model.opt.gravity[2])
    if (friction := plant.parts.own.get("friction", allowed)) < allowed:
        yield (
            f"its feet have a friction of {friction:g}, and the plan may use {allowed:g}",
            f"`friction = {friction:g}`",
        )
    if abs(gravity - plan.gravity) > _GRAVITY * plan.gravity:
        yield f"its gravity is {gravity:g} m/s², not {plan.gravity:g}", f"`gravity = {gravity:g}`"
    footholds = plan.foot[:-1][plan.contact & np.diff(plan.contact, axis=0, prepend=False)]
    if plant.scene.has_ground and plan.gravity and len(footholds):
        errors = plant.ground_under(footholds, robot.leg_length) - terrain.height(footholds)
        errors -= errors[0]
        if abs(error := errors[worst := np.abs(errors).argmax()]) > _LENGTH * robot.leg_length:
            state = f"{100 * error:+.1f} cm off the plan's" if np.isfinite(error) else "missing"
            yield "its ground is {} at the foothold ({:.2f}, {:.2f})".format(state, *footholds[worst]), "`[[terrain]]`"


def _of_robot(plant: OtherPlant, plan: Trajectory, robot: Robot) -> Iterator[tuple[str, str]]:
    model, motors, joints = plant.model, robot.motors, plant.parts.joints
    dofs, room = model.jnt_dofadr[joints], _TORQUE * motors.peak
    damping, dry, armature = model.dof_damping[dofs], model.dof_frictionloss[dofs], model.dof_armature[dofs]
    rotors, efforts = robot.model.armature[6:], np.minimum(plant.efforts, motors.clamp)
    for what, key, theirs, ours, matters in (
        ("damping", "viscous", damping, motors.viscous, np.abs((damping - motors.viscous) * plan.v[:, 6:]) > room),
        ("dry friction", "dry", dry, motors.dry, np.abs(dry - motors.dry) > room / 2),
        ("armature", "armature", armature, rotors, (armature > _ARMATURE * rotors) | (rotors > _ARMATURE * armature)),
        ("torque limit", "clamp", efforts, motors.clamp, efforts < np.minimum(motors.clamp, motors.peak) - room),
    ):
        if matters.any():
            yield (
                f"its joints' {what} is {_toml(theirs)}, not {_toml(ours)}",
                f"`{key} = {_toml(theirs)}` under [motor]",
            )

    ranges = np.where(model.jnt_limited[joints, None], model.jnt_range[joints], [-np.inf, np.inf])
    for key, sign, stops, ours in (("lower", -1, ranges[:, 0], robot.lower), ("upper", 1, ranges[:, 1], robot.upper)):
        if (past := (sign * (plan.q[:, 7:] - stops)).max(axis=0)).max() > 0.01:
            what = f"the plan takes {JOINTS[past.argmax()]} {past.max():.2f} rad past its stop"
            yield what, f"`{key} = {_toml(sign * np.minimum(sign * stops, sign * ours))}` under [joints]"

    mass = float(model.body_subtreemass[model.jnt_bodyid[0]])
    if abs(mass - robot.mass) > _MASS * robot.mass:
        trunk = unloaded(robot).model.inertias[1].mass + mass - robot.mass
        yield f"it weighs {mass:.1f} kg, not {robot.mass:.1f}", f"`mass = {trunk:.2f}` under [links.trunk]"
    radius = float(model.geom_size[plant.parts.feet[0], 0])
    if abs(radius - robot.foot_radius) > _LENGTH * robot.leg_length:
        yield f"its feet have a radius of {radius:g} m, not {robot.foot_radius:g}", f"`foot_radius = {radius:g}`"
    away = np.linalg.norm(plant.feet_at(robot.stand) - robot.stand_points[:, 3], axis=1).max()
    if away > _LENGTH * robot.leg_length:
        yield f"at the same angles its feet are {100 * away:.1f} cm away", f'`mjcf = "{plant.scene.file}"`'


def _toml(values: Array) -> str:
    """As few numbers as say the same."""
    texts = [f"{value:.4g}" for value in values]
    return texts[0] if len(set(texts)) == 1 else f"[{', '.join(texts[:3] if texts == texts[:3] * 4 else texts)}]"
