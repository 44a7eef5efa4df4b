"""What a user's own estimator and controller are given at each tick, and what they return."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from runtime.signals import Signals

_SIZES = {"q": 12, "qd": 12, "quat_wxyz": 4, "gyro": 3, "acc": 3}
_LARGEST = 1e30  # messages hold single precision


class State(NamedTuple):
    """Where a robot is and how it moves, in a trajectory's conventions."""

    q: Array  # 19: the trunk's position, its quaternion as x, y, z, w, and the joints' angles
    v: Array  # 18: the trunk's velocity and angular velocity, both in its own axes, and the joints' rates
    contact: Array  # 4: whether each foot is on the ground


class _Values(NamedTuple):
    q: Array  # 12, rad
    qd: Array  # 12, rad/s
    quat_wxyz: Array  # trunk to world
    gyro: Array  # rad/s
    acc: Array  # m/s²; +9.81 in z at rest


class Sensors(_Values):
    """One reading of a robot. Joints are in the trajectory's order and signs; the IMU is in the trunk's axes.

    It is a tuple of `q`, `qd`, `quat_wxyz`, `gyro` and `acc`. One that the runtime gives also has the estimate.
    """

    state: State

    @classmethod
    def unpack(cls, values: Array) -> "Sensors":
        """From the 34 values of a sensor message, on the last axis."""
        return cls(*np.split(values, [12, 24, 28, 31], axis=-1))

    def pack(self) -> Array:
        """The 34 values of a sensor message. Raises `InputError` for a wrong shape or a value that is not finite."""
        values = np.concatenate([_vector(name, getattr(self, name), size) for name, size in _SIZES.items()])
        if abs((length := float(np.linalg.norm(values[24:28]))) - 1) >= 0.1:
            raise InputError(f"quat_wxyz has length {length:.3g}; give a unit quaternion, in the order w, x, y, z")
        return values


class Drive(NamedTuple):
    """What each joint is to apply until the next tick: tau_ff + kp · (q_des − q) + kd · (qd_des − qd).

    A controller of your own may give one number for all twelve joints, and leave out what is zero.
    """

    tau_ff: Any = 0.0  # N·m
    q_des: Any = 0.0  # rad
    qd_des: Any = 0.0  # rad/s
    kp: Any = 0.0  # N·m/rad
    kd: Any = 0.0  # N·m·s/rad

    def torque(self, q: ArrayLike, qd: ArrayLike) -> Array:
        """That sum, at these joint angles and rates."""
        return np.asarray(self.tau_ff + self.kp * np.subtract(self.q_des, q) + self.kd * np.subtract(self.qd_des, qd))


OwnEstimate = Callable[[Sensors], object]  # it returns a State
Policy = Callable[[Sensors, float], object]  # it is also given the time since the motion's start, and returns a Drive


class Plugins(NamedTuple):
    """A user's replacements for two of the stages."""

    estimator: OwnEstimate | None = None
    controller: Policy | None = None


def reading(signals: Signals, state: Any, contact: Array | None = None) -> Sensors:
    """A copy of this tick's sensors, with a `state_t`. By default the contacts are those of the contact stage."""
    sensors = Sensors.unpack(np.array(signals.numbers(signals.sensors)))
    down = np.array(list(signals.phases.phase)) >= signals.c.CAPRIOLE_EARLY if contact is None else contact
    q, v = np.array(signals.numbers(state.q)), np.array(signals.numbers(state.v))
    if q[3:7] @ signals.view(signals.reference.now.pose)[3:] < 0:  # the same orientation, with the plan's sign
        q[3:7] *= -1
    sensors.state = State(q, v, down)
    return sensors


def checked_state(state: object) -> State:
    """A copy of a `State`, or of anything with its fields. Raises `InputError` if it is not one."""
    if not all(hasattr(state, name) for name in State._fields):
        raise InputError(f"the estimator returned {state!r:.60}; return a capriole.State, which has q, v and contact")
    sizes = zip(State._fields, (19, 18, 4), strict=True)
    q, v, contact = (_vector(f"the state's {name}", getattr(state, name), size).copy() for name, size in sizes)
    if abs((length := float(np.linalg.norm(q[3:7]))) - 1) >= 0.1:
        raise InputError(f"the state's q[3:7] has length {length:.3g}; give a unit quaternion, in the order x, y, z, w")
    q[3:7] /= length
    return State(q, v, contact > 0.5)


def drive_rows(drive: object) -> Array:
    """5 × 12, from a `Drive` or anything with its fields. Raises `InputError` if it is not one."""
    fields = drive if isinstance(drive, dict) else {n: getattr(drive, n) for n in Drive._fields if hasattr(drive, n)}
    if not fields or not fields.keys() <= set(Drive._fields):
        known = ", ".join(Drive._fields)
        raise InputError(f"the controller returned {drive!r:.60}; return a capriole.Drive, which has {known}")
    values = {name: fields.get(name, 0.0) for name in Drive._fields}
    return np.array([_vector(f"the drive's {name}", value, 12, scalar=True) for name, value in values.items()])


def _vector(name: str, value: Any, size: int, scalar: bool = False) -> Array:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r:.60}; give {size} numbers") from None
    if array.shape != (size,):
        if not scalar or array.ndim:
            raise InputError(f"{name} has shape {array.shape}; give {size} numbers")
        array = np.full(size, array)
    if not (finite := np.abs(array) < _LARGEST).all():
        raise InputError(f"{name}[{finite.argmin()}] is {array[finite.argmin()]}; give finite numbers")
    return array
