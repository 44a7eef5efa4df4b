"""Build a robot from a URDF and the settings of its TOML file. docs/robots.md lists the keys."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pinocchio as pin

from capriole_common.conventions import EARTH_GRAVITY, JOINTS, LEGS, Array
from capriole_common.readers.table import Faults, Table
from robots.inertias import LINKS, add_payload, replace_links
from robots.motor import Motors
from robots.poses import crouch
from robots.robot import Imu, Robot
from robots.solids import Solid, read_solids
from robots.urdf import Skeleton, read_skeleton

_SIZES = ("foot_radius", "leg_radius", "trunk_size", "trunk_centre", "shank_length")
SETTINGS = ("feet", *_SIZES, "payload", "solid", "cover", "links", "joints", "motor", "imu", "relay", "guard")
_JOINT_KEYS = ("lower", "upper", "stand", "fold", "zero", "lag_ms")
_MOTOR_KEYS = (
    "clamp",
    "peak",
    "stall",
    "free_speed",
    "armature",
    "viscous",
    "dry",
    "voltage",
    "strength",
    "knee_gain",
    "max_power",
)
_IMU_KEYS = ("position", "gyro_range_dps", "acc_range_g", "lag_ms")
_RELAYS = ("mini_cheetah", "go2")
_STAND_EXTENSION, _FOLD_EXTENSION = 0.7, 0.25  # of the leg's length
_LARGEST_ZERO = 0.3  # rad
_FULL_TORQUE_SPEED = 0.7  # of the free speed, when the URDF is all that is known of a motor


def build_robot(record: dict[str, Any], settings: dict[str, Any], where: str, faults: Faults) -> Robot:
    """The robot of `record`, given its settings in full. It is sound only if nothing is added to `faults`."""
    table, urdf = Table(settings, where, SETTINGS), str(record["urdf"])
    skeleton = faults.read(skeleton_of, urdf, table, instead=None)
    if skeleton is None:
        raise faults.error()
    model, keys = skeleton.model, _Keys(table, faults)
    for foot in list(model.frames)[-4:] if "shank_length" in table else ():
        length = float(np.linalg.norm(foot.placement.translation))
        point = foot.placement.translation * keys.number("shank_length", length, 0.01, 2) / length
        model.frames[model.getFrameId(foot.name)].placement = pin.SE3(np.eye(3), point)

    joints = keys.table("joints", _JOINT_KEYS)
    lower = joints.per_joint("lower", np.maximum(skeleton.lower, -2 * np.pi), -20, 20)
    upper = joints.per_joint("upper", np.minimum(skeleton.upper, 2 * np.pi), -20, 20)
    if (narrow := upper - lower < 0.2).any():
        joints.note(f"{JOINTS[narrow.argmax()]} has no range of motion; give lower and upper, 0.2 rad or more apart")
        lower, upper = np.full(12, -2 * np.pi), np.full(12, 2 * np.pi)
    stand = _pose(joints, "stand", lower, upper, lambda: crouch(model, lower, upper, _STAND_EXTENSION))
    fold = _pose(joints, "fold", lower, upper, lambda: crouch(model, lower, upper, _FOLD_EXTENSION, stand))
    replace_links(model, faults.table(table, "links", LINKS), stand, faults)
    # From here on, every angle is the one that the encoder reads.
    zero = joints.per_joint("zero", 0.0, -_LARGEST_ZERO, _LARGEST_ZERO)
    for j in np.flatnonzero(zero).tolist():
        model.jointPlacements[2 + j] *= pin.SE3(pin.exp3(-zero[j] * skeleton.axes[j]), np.zeros(3))
    lower, upper, stand, fold = (angles + zero for angles in (lower, upper, stand, fold))

    motor = keys.table("motor", _MOTOR_KEYS)
    motors = _motors(motor, skeleton)
    thigh = float(np.linalg.norm(model.jointPlacements[4].translation))
    # A rotor's reflected inertia grows with the torque; these defaults give the Mini Cheetah's and the A1's order.
    model.armature[6:] = motor.per_joint("armature", 2e-4 * motors.peak, 0, 10)
    model.lowerPositionLimit[7:], model.upperPositionLimit[7:] = lower, upper
    pivots = np.array([model.jointPlacements[2 + 3 * leg].translation for leg in range(4)])
    centre = keys.vector("trunk_centre", (3,), pivots.mean(axis=0), -5, 5)
    added = faults.read(read_solids, table, "solid", instead=list[Solid]())
    for owner in (table, Table(record, where, record)):
        added += faults.read(add_payload, model, owner, centre, instead=list[Solid]())
    cover = (table, "cover") if "cover" in table else (Table(record, where, record), "solids")
    robot = Robot(
        name=str(record["name"]),
        hash=record["hash"],
        urdf=urdf,
        settings=record["settings"],
        model=model,
        joint_names=skeleton.joint_names,
        foot_names=skeleton.foot_names,
        axes=skeleton.axes,
        motors=motors,
        lower=lower,
        upper=upper,
        stand=stand,
        fold=fold,
        zero=zero,
        foot_radius=keys.number("foot_radius", skeleton.foot_radius, 0, 0.2),
        leg_radius=keys.number("leg_radius", 0.06 * thigh, 0, 0.2),
        trunk_size=keys.vector("trunk_size", (3,), [*np.ptp(pivots[:, :2], axis=0), 0.5 * thigh], 0.001, 5),
        trunk_centre=centre,
        described_solids=tuple(faults.read(read_solids, *cover, instead=[])),
        added_solids=tuple(added),
        imu=_imu(keys.table("imu", _IMU_KEYS)),
        encoder_lag=joints.number("lag_ms", 0.0, 0, 50) / 1000,
        relay=faults.read(table.choice, "relay", _RELAYS, instead=None) if "relay" in table else None,
        guard=table.value("guard", {}),
        payload=record.get("payload"),
        source=record.get("source"),
    )
    _check_stance(robot, keys)
    return robot


def skeleton_of(urdf: str, table: Table) -> Skeleton:
    feet = table.table("feet", LEGS)
    return read_skeleton(urdf, [feet.text(leg) for leg in LEGS] if feet.data else None, table.where)


@dataclass(frozen=True)
class _Keys:
    """A table whose getters note a fault and go on with the default. A default is never blamed on its key."""

    written: Table
    faults: Faults

    def table(self, key: str, keys: tuple[str, ...]) -> "_Keys":
        return _Keys(self.faults.table(self.written, key, keys), self.faults)

    def number(self, key: str, default: float, low: float, high: float) -> float:
        if key not in self.written:
            return default
        return self.faults.read(self.written.number, key, None, low, high, instead=default)

    def vector(self, key: str, sizes: tuple[int, ...], default: Any, low: float, high: float) -> Array:
        fallback = np.array(default, dtype=float)
        if key not in self.written:
            return fallback
        return self.faults.read(self.written.vector, key, sizes, None, low, high, instead=fallback)

    def per_joint(self, key: str, default: Any, low: float, high: float) -> Array:
        """One value for all joints, three for every leg, or twelve."""
        return np.resize(self.vector(key, (1, 3, 12), default, low, high), 12)

    def note(self, message: str) -> None:
        self.faults.note(self.written, message)


def _pose(joints: _Keys, key: str, lower: Array, upper: Array, default: Callable[[], Array]) -> Array:
    pose = joints.per_joint(key, np.nan, -20, 20)
    if (outside := (pose < lower) | (pose > upper)).any():
        j = outside.argmax()
        joints.note(f"{key} puts {JOINTS[j]} at {pose[j]:g}; keep it from {lower[j]:.3g} to {upper[j]:.3g} rad")
    return default() if outside.any() or np.isnan(pose).any() else pose


def _motors(motor: _Keys, skeleton: Skeleton) -> Motors:
    limits = []
    for key, stated, what in (("clamp", skeleton.effort, "torque"), ("free_speed", skeleton.velocity, "speed")):
        usable = ((stated > 0) & (stated <= 1e4)).all()
        if key not in motor.written and not usable:
            motor.note(f"the description gives no usable {what} limit; add `{key} = [abad, hip, knee]` under [motor]")
        limits.append(motor.per_joint(key, stated if usable else 1.0, 1e-3, 1e4))
    clamp, free_speed = limits
    peak = motor.per_joint("peak", clamp, 1e-3, 1e4)
    return Motors(
        clamp=clamp,
        peak=peak,
        stall=motor.per_joint("stall", peak / (1 - _FULL_TORQUE_SPEED), 1e-3, 1e6),
        free_speed=free_speed,
        viscous=motor.per_joint("viscous", 0.0, 0, 100),
        dry=motor.per_joint("dry", 0.0, 0, 100),
        voltage=motor.number("voltage", 24.0, 1, 1000),
        strength=motor.per_joint("strength", 1.0, 0.2, 3),
        knee_gain=motor.number("knee_gain", 1.0, 0.1, 10),
        max_power=motor.number("max_power", 1.0, 1, 1e7) if "max_power" in motor.written else np.inf,
    )


def _imu(imu: _Keys) -> Imu:
    return Imu(
        position=imu.vector("position", (3,), [0, 0, 0], -2, 2),
        gyro_range=float(np.radians(imu.number("gyro_range_dps", 2000.0, 100, 1e5))),
        acc_range=imu.number("acc_range_g", 16.0, 1.5, 1e3) * EARTH_GRAVITY,
        lag=imu.number("lag_ms", 0.0, 0, 50) / 1000,
    )


def _check_stance(robot: Robot, keys: _Keys) -> None:
    hips, feet = robot.stand_points[:, 1], robot.stand_points[:, 3]
    if (np.sign(feet[:, :2] - feet[:, :2].mean(axis=0)) != [[1, -1], [1, 1], [-1, -1], [-1, 1]]).any():
        keys.note("the feet are not at FR, FL, HR, HL; give [feet] and `forward` so that they are")
    elif np.ptp(feet[:, 2]) > 0.002 or (hips[:, 2] - feet[:, 2] < 0.3 * robot.leg_length).any():
        keys.note("the standing feet are not level under the trunk; give `stand = [abad, hip, knee]` under [joints]")
