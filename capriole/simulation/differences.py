"""How somebody else's model differs from what a plan assumes by enough to matter."""

from collections.abc import Iterator

import numpy as np

from capriole.simulation.plant.other_plant import OtherPlant
from capriole_common.conventions import JOINTS, Array
from robots.robot import Robot
from robots.terrain import Terrain
from trajectories.trajectory import Trajectory

_TORQUE = 0.05  # of a joint's peak torque, at the plan's speeds
_MASS, _GRAVITY = 0.05, 0.02  # shares
_ARMATURE = 1.5  # a factor
_FOOT_ARM = 0.005  # leg lengths: of the friction with which a foot resists turning or rolling
_LENGTH = 0.02  # leg lengths


def differences(plant: OtherPlant, plan: Trajectory, robot: Robot, terrain: Terrain) -> list[str]:
    """A sentence for each. Only those that make the plan impossible come with a key.

    To match the others one by one was measured to help little, and to learn from a flight to help much.
    """
    in_motion, in_robot = _of_world(plant, plan, robot, terrain), _of_limits(plant, plan, robot)
    return [
        *_of_dynamics(plant, plan, robot),
        *(f"{what}. To match it, plan with {key} in the motion's file" for what, key in in_motion),
        *(f"{what}. To match it, plan with {key} in the robot's file" for what, key in in_robot),
    ]


def _of_dynamics(plant: OtherPlant, plan: Trajectory, robot: Robot) -> Iterator[str]:
    model, motors, own = plant.model, robot.motors, plant.parts.own
    if (friction := own.get("friction", np.inf)) < (allowed := plan.meta["motion"]["friction"]):
        yield f"its feet have a friction of {friction:g}, and the plan may use {allowed:g}"
    for key, way in (("foot_spin_m", "turning"), ("foot_roll_m", "rolling")):
        if own.get(key, 0) > _FOOT_ARM * robot.leg_length:
            yield f"its feet resist {way}, with `{key}` of {own[key]:g}, and the plan's do not"
    dofs, room, rotors = model.jnt_dofadr[plant.parts.joints], _TORQUE * motors.peak, robot.model.armature[6:]
    damping, dry, armature = model.dof_damping[dofs], model.dof_frictionloss[dofs], model.dof_armature[dofs]
    for what, theirs, ours, matters in (
        ("damping", damping, motors.viscous, np.abs((damping - motors.viscous) * plan.v[:, 6:]) > room),
        ("dry friction", dry, motors.dry, np.abs(dry - motors.dry) > room / 2),
        ("armature", armature, rotors, (armature > _ARMATURE * rotors) | (rotors > _ARMATURE * armature)),
    ):
        if matters.any():
            yield f"its joints' {what} is {_toml(theirs)}, not {_toml(ours)}"
    mass = float(model.body_subtreemass[model.jnt_bodyid[0]])
    if abs(mass - robot.mass) > _MASS * robot.mass:
        yield f"it weighs {mass:.1f} kg, not {robot.mass:.1f}"


def _of_world(plant: OtherPlant, plan: Trajectory, robot: Robot, terrain: Terrain) -> Iterator[tuple[str, str]]:
    gravity = abs(plant.model.opt.gravity[2])
    if abs(gravity - plan.gravity) > _GRAVITY * plan.gravity:
        yield f"its gravity is {gravity:g} m/s², not {plan.gravity:g}", f"`gravity = {gravity:g}`"
    footholds = plan.foot[:-1][plan.contact & np.diff(plan.contact, axis=0, prepend=False)]
    if plant.scene.has_ground and plan.gravity and len(footholds):
        errors = plant.ground_under(footholds, robot.leg_length) - terrain.height(footholds)
        errors -= errors[0]
        if abs(error := errors[worst := np.abs(errors).argmax()]) > _LENGTH * robot.leg_length:
            state = f"{100 * error:+.1f} cm off the plan's" if np.isfinite(error) else "missing"
            yield "its ground is {} at the foothold ({:.2f}, {:.2f})".format(state, *footholds[worst]), "`[[terrain]]`"


def _of_limits(plant: OtherPlant, plan: Trajectory, robot: Robot) -> Iterator[tuple[str, str]]:
    model, motors, joints = plant.model, robot.motors, plant.parts.joints
    efforts = np.minimum(plant.efforts, motors.clamp)
    if (efforts < np.minimum(motors.clamp, motors.peak) - _TORQUE * motors.peak).any():
        what = f"its joints' torque limit is {_toml(efforts)}, not {_toml(motors.clamp)}"
        yield what, f"`clamp = {_toml(efforts)}` under [motor]"

    ranges = np.where(model.jnt_limited[joints, None], model.jnt_range[joints], [-np.inf, np.inf])
    for key, sign, stops, ours in (("lower", -1, ranges[:, 0], robot.lower), ("upper", 1, ranges[:, 1], robot.upper)):
        if (past := (sign * (plan.q[:, 7:] - stops)).max(axis=0)).max() > 0.01:
            what = f"the plan takes {JOINTS[past.argmax()]} {past.max():.2f} rad past its stop"
            yield what, f"`{key} = {_toml(sign * np.minimum(sign * stops, sign * ours))}` under [joints]"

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
