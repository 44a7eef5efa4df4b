"""Load a robot from a TOML file and the URDF that it names. docs/robots.md lists the keys."""

import hashlib
import json
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.conventions import JOINTS, LEGS, Array
from capriole_common.errors import InputError
from capriole_common.readers.table import Table, suggestion
from capriole_common.readers.text import read_text, read_toml
from robots.motor import Motors
from robots.poses import crouch
from robots.robot import Robot
from robots.urdf import Skeleton, essential_urdf, read_skeleton

_KEYS = ("name", "urdf", "feet", "foot_radius", "leg_radius", "trunk_size", "trunk_centre", "joints", "motor")
_JOINT_KEYS = ("lower", "upper", "stand", "fold")
_MOTOR_KEYS = ("clamp", "peak", "stall", "free_speed", "armature", "viscous", "dry", "voltage")
_EXAMPLES = "package://example-robot-data/"
_STAND_EXTENSION, _FOLD_EXTENSION = 0.7, 0.25  # of the leg's length
_FULL_TORQUE_SPEED = 0.7  # of the free speed, when the URDF is all that is known of a motor


def builtin_robots() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*/*.toml"))}


def load_robot(name: str | Path, folder: Path = Path()) -> Robot:
    """Load a built-in robot by name, or a TOML file by its path from `folder`."""
    builtin = builtin_robots()
    path = builtin.get(str(name).strip().lower(), folder / name)
    if path.suffix.lower() != ".toml":
        raise InputError(f'no robot "{name}"; {suggestion(str(name), builtin)}, or the path of a robot\'s .toml')
    table = Table(read_toml(path), str(path), _KEYS)
    urdf_path = _locate(table.text("urdf"), path.parent)
    settings = {key: value for key, value in table.data.items() if key not in ("name", "urdf")}
    urdf = essential_urdf(read_text(urdf_path), str(urdf_path))
    return _build(table.text("name", path.stem), urdf, settings, str(path))


def robot_from_record(record: dict[str, Any], where: str = "trajectory") -> Robot:
    """Rebuild the robot that a trajectory carries in `meta["robot"]`."""
    robot = _build(str(record["name"]), str(record["urdf"]), record["settings"], f"{where}: robot")
    if robot.hash != record["hash"]:
        raise InputError(f'{where}: planned for another robot than the "{robot.name}" it describes; plan it again')
    return robot


def _locate(urdf: str, folder: Path) -> Path:
    if urdf.startswith(_EXAMPLES):
        share = Path(str(distribution("example-robot-data").locate_file("cmeel.prefix/share/example-robot-data")))
        return share / urdf.removeprefix(_EXAMPLES)
    return folder / Path(urdf).expanduser()


def _per_joint(table: Table, key: str, default: Any, low: float, high: float) -> Array:
    """One value for all joints, three for every leg, or twelve."""
    return np.resize(table.vector(key, (1, 3, 12), default, low, high), 12)


def _build(name: str, urdf: str, settings: dict[str, Any], where: str) -> Robot:
    table = Table(settings, where, _KEYS)
    feet = table.table("feet", LEGS)
    skeleton = read_skeleton(urdf, [feet.text(leg) for leg in LEGS] if feet.data else None, where)
    model = skeleton.model
    if min(inertia.mass for inertia in list(model.inertias)[1:]) <= 0:
        table.fail("a moving link in the URDF has no mass; give each an <inertial>")

    joints = table.table("joints", _JOINT_KEYS)
    lower = _per_joint(joints, "lower", np.maximum(skeleton.lower, -2 * np.pi), -20, 20)
    upper = _per_joint(joints, "upper", np.minimum(skeleton.upper, 2 * np.pi), -20, 20)
    if (narrow := upper - lower < 0.2).any():
        joints.fail(f"{JOINTS[narrow.argmax()]} has no range of motion; give lower and upper, 0.2 rad or more apart")
    stand = _pose(joints, "stand", lower, upper) if "stand" in joints else crouch(model, lower, upper, _STAND_EXTENSION)
    fold = (
        _pose(joints, "fold", lower, upper) if "fold" in joints else crouch(model, lower, upper, _FOLD_EXTENSION, stand)
    )

    motor = table.table("motor", _MOTOR_KEYS)
    motors = _motors(motor, skeleton)
    thigh = float(np.linalg.norm(model.jointPlacements[4].translation))
    # A rotor's reflected inertia grows with the torque; these defaults give the Mini Cheetah's and the A1's order.
    model.armature[6:] = _per_joint(motor, "armature", 2e-4 * motors.peak, 0, 10)
    model.lowerPositionLimit[7:], model.upperPositionLimit[7:] = lower, upper
    pivots = np.array([model.jointPlacements[2 + 3 * leg].translation for leg in range(4)])
    robot = Robot(
        name=name,
        hash=hashlib.sha256(json.dumps([urdf, settings], sort_keys=True, default=str).encode()).hexdigest()[:16],
        urdf=urdf,
        settings=settings,
        model=model,
        axes=skeleton.axes,
        motors=motors,
        lower=lower,
        upper=upper,
        stand=stand,
        fold=fold,
        foot_radius=table.number("foot_radius", skeleton.foot_radius, 0, 0.2),
        leg_radius=table.number("leg_radius", 0.06 * thigh, 0, 0.2),
        trunk_size=table.vector("trunk_size", (3,), [*np.ptp(pivots[:, :2], axis=0), 0.5 * thigh], 0.001, 5),
        trunk_centre=table.vector("trunk_centre", (3,), pivots.mean(axis=0), -5, 5),
    )
    _check_stance(robot, joints)
    return robot


def _pose(joints: Table, key: str, lower: Array, upper: Array) -> Array:
    pose = _per_joint(joints, key, None, -20, 20)
    if (outside := (pose < lower) | (pose > upper)).any():
        j = outside.argmax()
        joints.fail(f"{key} puts {JOINTS[j]} at {pose[j]:g}; keep it from {lower[j]:.3g} to {upper[j]:.3g} rad")
    return pose


def _motors(motor: Table, skeleton: Skeleton) -> Motors:
    for key, stated in (("clamp", skeleton.effort), ("free_speed", skeleton.velocity)):
        if key not in motor and not ((stated > 0) & (stated <= 1e4)).all():
            motor.fail(f"the URDF gives no usable limit for {key}; add `{key} = [abad, hip, knee]` under [motor]")
    clamp = _per_joint(motor, "clamp", skeleton.effort, 1e-3, 1e4)
    peak = _per_joint(motor, "peak", clamp, 1e-3, 1e4)
    return Motors(
        clamp=clamp,
        peak=peak,
        stall=_per_joint(motor, "stall", peak / (1 - _FULL_TORQUE_SPEED), 1e-3, 1e6),
        free_speed=_per_joint(motor, "free_speed", skeleton.velocity, 1e-3, 1e4),
        viscous=_per_joint(motor, "viscous", 0.0, 0, 100),
        dry=_per_joint(motor, "dry", 0.0, 0, 100),
        voltage=motor.number("voltage", 24.0, 1, 1000),
    )


def _check_stance(robot: Robot, joints: Table) -> None:
    hips, feet = robot.stand_points[:, 1], robot.stand_points[:, 3]
    if (np.sign(feet[:, :2] - feet[:, :2].mean(axis=0)) != [[1, -1], [1, 1], [-1, -1], [-1, 1]]).any():
        joints.fail("the feet are not at FR, FL, HR, HL with x forward and y left; check [feet] and the trunk's axes")
    if np.ptp(feet[:, 2]) > 0.002 or (hips[:, 2] - feet[:, 2] < 0.3 * robot.leg_length).any():
        joints.fail("the standing pose does not put four level feet under the trunk; give `stand = [abad, hip, knee]`")
