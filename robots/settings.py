"""Build a robot from a URDF and the settings of its TOML file. docs/robots.md lists the keys."""

from typing import Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, JOINTS, LEGS, Array
from capriole_common.readers.table import Table
from robots.inertias import LINKS, add_payload, replace_links
from robots.motor import Motors
from robots.poses import crouch
from robots.robot import Imu, Robot
from robots.urdf import Skeleton, read_skeleton

_SIZES = ("foot_radius", "leg_radius", "trunk_size", "trunk_centre")
SETTINGS = ("feet", *_SIZES, "payload", "links", "joints", "motor", "imu", "relay", "guard")
_JOINT_KEYS = ("lower", "upper", "stand", "fold", "lag_ms")
_MOTOR_KEYS = ("clamp", "peak", "stall", "free_speed", "armature", "viscous", "dry", "voltage", "strength", "knee_gain")
_IMU_KEYS = ("position", "gyro_range_dps", "acc_range_g", "lag_ms")
_RELAYS = ("mini_cheetah", "go2")
_STAND_EXTENSION, _FOLD_EXTENSION = 0.7, 0.25  # of the leg's length
_FULL_TORQUE_SPEED = 0.7  # of the free speed, when the URDF is all that is known of a motor


def _per_joint(table: Table, key: str, default: Any, low: float, high: float) -> Array:
    """One value for all joints, three for every leg, or twelve."""
    return np.resize(table.vector(key, (1, 3, 12), default, low, high), 12)


def build_robot(record: dict[str, Any], settings: dict[str, Any], where: str) -> Robot:
    """The robot of `record`, given its settings in full. `where` opens every error message."""
    table, urdf = Table(settings, where, SETTINGS), str(record["urdf"])
    feet = table.table("feet", LEGS)
    skeleton = read_skeleton(urdf, [feet.text(leg) for leg in LEGS] if feet.data else None, where)
    model = skeleton.model

    joints = table.table("joints", _JOINT_KEYS)
    lower = _per_joint(joints, "lower", np.maximum(skeleton.lower, -2 * np.pi), -20, 20)
    upper = _per_joint(joints, "upper", np.minimum(skeleton.upper, 2 * np.pi), -20, 20)
    if (narrow := upper - lower < 0.2).any():
        joints.fail(f"{JOINTS[narrow.argmax()]} has no range of motion; give lower and upper, 0.2 rad or more apart")
    stand = _pose(joints, "stand", lower, upper) if "stand" in joints else crouch(model, lower, upper, _STAND_EXTENSION)
    fold = (
        _pose(joints, "fold", lower, upper) if "fold" in joints else crouch(model, lower, upper, _FOLD_EXTENSION, stand)
    )

    replace_links(model, table.table("links", LINKS), stand)
    if min(inertia.mass for inertia in list(model.inertias)[1:]) <= 0:
        table.fail("a moving link in the URDF has no mass; give each an <inertial>")

    motor = table.table("motor", _MOTOR_KEYS)
    motors = _motors(motor, skeleton)
    thigh = float(np.linalg.norm(model.jointPlacements[4].translation))
    # A rotor's reflected inertia grows with the torque; these defaults give the Mini Cheetah's and the A1's order.
    model.armature[6:] = _per_joint(motor, "armature", 2e-4 * motors.peak, 0, 10)
    model.lowerPositionLimit[7:], model.upperPositionLimit[7:] = lower, upper
    pivots = np.array([model.jointPlacements[2 + 3 * leg].translation for leg in range(4)])
    robot = Robot(
        name=str(record["name"]),
        hash=record["hash"],
        urdf=urdf,
        settings=record["settings"],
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
        imu=_imu(table.table("imu", _IMU_KEYS)),
        encoder_lag=joints.number("lag_ms", 0.0, 0, 50) / 1000,
        relay=table.choice("relay", _RELAYS) if "relay" in table else None,
        guard=table.value("guard", {}),
        payload=record.get("payload"),
        source=record.get("source"),
    )
    for owner in (table, Table(record, where, record)):
        add_payload(model, owner, robot.trunk_centre)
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
        strength=_per_joint(motor, "strength", 1.0, 0.2, 3),
        knee_gain=motor.number("knee_gain", 1.0, 0.1, 10),
    )


def _imu(imu: Table) -> Imu:
    return Imu(
        position=imu.vector("position", (3,), [0, 0, 0], -2, 2),
        gyro_range=float(np.radians(imu.number("gyro_range_dps", 2000, 100, 1e5))),
        acc_range=imu.number("acc_range_g", 16, 1.5, 1e3) * EARTH_GRAVITY,
        lag=imu.number("lag_ms", 0.0, 0, 50) / 1000,
    )


def _check_stance(robot: Robot, joints: Table) -> None:
    hips, feet = robot.stand_points[:, 1], robot.stand_points[:, 3]
    if (np.sign(feet[:, :2] - feet[:, :2].mean(axis=0)) != [[1, -1], [1, 1], [-1, -1], [-1, 1]]).any():
        joints.fail("the feet are not at FR, FL, HR, HL with x forward and y left; check [feet] and the trunk's axes")
    if np.ptp(feet[:, 2]) > 0.002 or (hips[:, 2] - feet[:, 2] < 0.3 * robot.leg_length).any():
        joints.fail("the standing pose does not put four level feet under the trunk; give `stand = [abad, hip, knee]`")
