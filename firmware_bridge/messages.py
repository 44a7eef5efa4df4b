"""The messages between the runtime and the guard. `capriole.lcm` defines their fields."""

import math
import struct
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np

from capriole_common.conventions import Array

SENSORS_CHANNEL = "CAPRIOLE_SENSORS"
COMMAND_CHANNEL = "CAPRIOLE_COMMAND"
STATUS_CHANNEL = "CAPRIOLE_STATUS"
JUMP_CHANNEL = "CAPRIOLE_JUMP"
RELAY_CHANNEL = "CAPRIOLE_RELAY"
VITALS_CHANNEL = "CAPRIOLE_VITALS"
GUARD_CHANNELS = (COMMAND_CHANNEL, JUMP_CHANNEL)  # what a guard must be given
TICK_US = 2000
MODES = ("PASSIVE", "STAND_UP", "READY", "EXECUTE", "HOLD", "DAMP", "RECOVER", "WALK")

_SENSORS, _SENSORS_HEAD = struct.Struct(">8s5q2ihb34f"), struct.Struct(">8x5q2ihb")
_COMMAND, _COMMAND_HEAD = struct.Struct(">8s4qb?72f"), struct.Struct(">8s4qb?")
_STATUS = struct.Struct(">8sqb13f")
_STATUS_FINGERPRINT = bytes.fromhex("61af9c31d936b0a6")
_SENSORS_FINGERPRINT = bytes.fromhex("c8798fe4939109a0")
_COMMAND_FINGERPRINT = bytes.fromhex("bc1c7a09776156b6")
_JUMP_HEAD = struct.Struct(">8s4q2i6f")
_JUMP_FINGERPRINT = bytes.fromhex("dba37bfa4ffe507c")
_RELAY = struct.Struct(">8sq6f")
_RELAY_FINGERPRINT = bytes.fromhex("bacd90b19ed87f56")
_VITALS = struct.Struct(">8sqb?13f")
_VITALS_FINGERPRINT = bytes.fromhex("f85d823e447da93e")
SENSORS_SIZE = _SENSORS.size
COMMAND_SIZE = _COMMAND.size


class GuardState(IntEnum):
    PASSIVE = 0  # limp, as it starts
    ARMED = 1  # applying one run's commands
    LANDING = 2  # finishing a jump and holding its last pose, before it damps
    DAMPING = 3


class GuardFault(IntFlag):
    """Each latches until a `CLEAR` request."""

    SILENCE = 1  # no acceptable command for 20 ms while armed
    ESTOP = 2  # the radio's switch
    SENSOR = 4  # the encoders gave impossible values for 20 ms
    SHUTDOWN = 8
    REMOTE_LOST = 16
    OTHER_SENDER = 32
    STALE_STATE = 64
    HOT_MOTOR = 128
    FLAT_BATTERY = 256
    DRIVE = 512  # the robot itself reports an error in a motor, or in the board that drives them
    BATTERY_ALARM = 1024

    def describe(self) -> str:
        return ", ".join(text for bit, text in enumerate(_FAULT_WORDS) if self >> bit & 1)


_FAULT_WORDS = (
    *("commands stopped", "radio e-stop", "impossible encoder value", "the relay is ending", "the remote is not heard"),
    *("the built-in controller or another sender is active", "the robot's state is stale or corrupt"),
    *("a motor is hot", "the battery is flat", "a motor or its board reports a fault", "the battery reports a fault"),
)


class Request(IntEnum):
    IDLE = 0  # changes nothing
    ARM = 1  # take the legs if they are free and no fault is latched; then as DRIVE
    DRIVE = 2  # apply this command, if this run has armed the guard
    DAMP = 3  # give the legs up: to the landing pose first if `mid_jump`
    CLEAR = 4  # unlatch the faults; moves nothing


class MessageError(ValueError):
    """The bytes are not the message that their channel carries."""


def unpack(data: bytes, layout: struct.Struct, fingerprint: bytes, name: str) -> tuple[Any, ...]:
    """The fields of a message that follow its fingerprint."""
    if len(data) != layout.size or not data.startswith(fingerprint):
        raise MessageError(f"{len(data)} bytes that are not a capriole.{name}")
    return layout.unpack(data)[1:]


# The parts of `Sensors.values`
ANGLES, RATES, QUAT_WXYZ, GYRO, ACC = slice(0, 12), slice(12, 24), slice(24, 28), slice(28, 31), slice(31, 34)
ENCODERS, IMU = slice(ANGLES.start, RATES.stop), slice(QUAT_WXYZ.start, ACC.stop)
KNEE_RATES = slice(RATES.start + 2, RATES.stop, 3)
SENSOR_VALUES = ACC.stop


class Sensors(NamedTuple):
    """Decoding checks the type and the size, not the values: these may be NaN."""

    time_us: int
    sequence: int
    session: int
    run: int
    command_sequence: int
    command_delay_us: int
    rejected: int
    faults: int  # GuardFault
    state: int  # GuardState
    values: Array  # the 34 numbers below, in one array

    @property
    def q(self) -> Array:
        return self.values[ANGLES]

    @property
    def qd(self) -> Array:
        return self.values[RATES]

    @property
    def quat_wxyz(self) -> Array:
        return self.values[QUAT_WXYZ]

    @property
    def omega_body(self) -> Array:
        return self.values[GYRO]

    @property
    def acc_body(self) -> Array:
        return self.values[ACC]

    def encode(self) -> bytes:
        return _SENSORS.pack(_SENSORS_FINGERPRINT, *self[:-1], *self.values.tolist())

    @classmethod
    def decode(cls, data: bytes) -> "Sensors":
        if (head := sensors_head(data)) is None:
            raise MessageError(f"{len(data)} bytes that are not a capriole.sensors_t")
        return cls(*head, np.array(_SENSORS.unpack(data)[-SENSOR_VALUES:]))


def sensors_head(data: bytes) -> tuple[int, int, int, int, int, int, int, int, int] | None:
    """The fields of an encoded `Sensors` that come before its values. None for any other message."""
    is_sensors = len(data) == SENSORS_SIZE and data.startswith(_SENSORS_FINGERPRINT)
    return _SENSORS_HEAD.unpack_from(data) if is_sensors else None


def sensor_time(data: bytes) -> int:
    """The `time_us` of an encoded `Sensors`, without decoding the rest."""
    return int.from_bytes(data[8:16], signed=True)


JOINT_FIELDS = ("tau_ff", "q_des", "qd_des", "kp", "kd", "q_land")
TAU_FF, Q_DES, QD_DES, KP, KD, Q_LAND = range(6)


class Command(NamedTuple):
    """The leg boards apply tau_ff + kp·(q_des − q) + kd·(qd_des − q̇), within the guard's bounds."""

    session: int
    run: int
    sequence: int
    sensor_time_us: int
    request: int  # Request
    mid_jump: bool
    joints: Array  # 6 × 12: the rows TAU_FF, Q_DES, QD_DES, KP, KD and Q_LAND

    def encode(self) -> bytes:
        return _COMMAND.pack(_COMMAND_FINGERPRINT, *self[:-1], *self.joints.ravel().tolist())

    @classmethod
    def decode(cls, data: bytes) -> "Command":
        fields = unpack(data, _COMMAND, _COMMAND_FINGERPRINT, "command_t")
        return cls._make((*fields[:-72], np.array(fields[-72:]).reshape(6, 12)))


def pack_command(*fields: int, joints: bytes) -> bytes:
    """From the fields of `Command` up to `mid_jump`, and its joints as big-endian float32."""
    return _COMMAND_HEAD.pack(_COMMAND_FINGERPRINT, *fields) + joints


KNOT_TIME = 0.01  # s between the knots that the guard is sent
KNOTS_SENT = 4  # in one message
KNOTS_HELD = 256  # by the guard


def pack_jump(*fields: float, knots: bytes) -> bytes:
    """A `capriole.jump_t`, from its fields up to `kd` and its knots as big-endian float32."""
    return _JUMP_HEAD.pack(_JUMP_FINGERPRINT, *fields) + knots


class RelayReport(NamedTuple):
    """What a relay says of the robot's health. NaN stands for a sensor that the robot lacks."""

    session: int
    battery_v: float = math.nan
    hottest_motor_c: float = math.nan
    foot_force: tuple[float, ...] = (math.nan,) * 4

    def encode(self) -> bytes:
        return _RELAY.pack(_RELAY_FINGERPRINT, *self[:3], *self.foot_force)

    @classmethod
    def decode(cls, data: bytes) -> "RelayReport":
        session, battery_v, hottest_motor_c, *foot_force = unpack(data, _RELAY, _RELAY_FINGERPRINT, "relay_t")
        return cls(session, battery_v, hottest_motor_c, tuple(foot_force))


class Remote(IntEnum):
    """What has been heard in the last 0.1 s from the remote that carries the e-stop."""

    SILENT = 0
    IDLE = 1
    IN_USE = 2  # a button is held, or a stick is pushed
    NONE = 3  # a simulator that has none


class Vitals(NamedTuple):
    """From a relay that can see the remote and each motor's temperature."""

    session: int
    remote: int  # Remote
    simulated: bool
    motor_limit_c: float
    motor_c: tuple[float, ...]  # NaN where there is no sensor

    def encode(self) -> bytes:
        return _VITALS.pack(_VITALS_FINGERPRINT, *self[:4], *self.motor_c)

    @classmethod
    def decode(cls, data: bytes) -> "Vitals":
        session, remote, simulated, motor_limit_c, *motor_c = unpack(data, _VITALS, _VITALS_FINGERPRINT, "vitals_t")
        return cls(session, remote, simulated, motor_limit_c, tuple(motor_c))


class Status(NamedTuple):
    """What the runtime says of itself after each tick."""

    time_us: int
    mode: str  # one of MODES
    plan_time: float
    solve_us: float
    tick_us: float
    estimate: tuple[float, ...]  # position, xyzw quaternion, velocity

    def encode(self) -> bytes:
        return _STATUS.pack(_STATUS_FINGERPRINT, self.time_us, MODES.index(self.mode), *self[2:5], *self.estimate)

    @classmethod
    def decode(cls, data: bytes) -> "Status":
        if len(data) != _STATUS.size or not data.startswith(_STATUS_FINGERPRINT) or data[16] >= len(MODES):
            raise MessageError(f"{len(data)} bytes that are not a capriole.status_t")
        _, time_us, mode, plan_time, solve_us, tick_us, *estimate = _STATUS.unpack(data)
        return cls(time_us, MODES[mode], plan_time, solve_us, tick_us, tuple(estimate))
