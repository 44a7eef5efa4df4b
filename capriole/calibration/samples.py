"""From a logged flight to evenly spaced samples of the robot's motion and of what its motors were asked for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from capriole.log_files.arrays import Flight
from capriole_common import rotations
from capriole_common.conventions import JOINTS, Array
from capriole_common.interpolation import interpolated
from firmware_bridge.messages import TICK_US
from robots.robot import Robot

TICK = 1e-6 * TICK_US
TIMING_FLOOR = 4e-4  # s: belts, play and a soft floor, which are not fitted, shift any lag by about this much
_AFTER = 0.5  # s past the motion's end that are used
_FALL = 0.5  # s before a fault that are not, since more than the feet may have touched
_LONGEST_GAP = 3.5 * TICK  # that is bridged by interpolation
_CONTACT_MARGIN = 0.04  # s on both sides of a planned touchdown or lift-off, in which a foot may be up or down
_CLEARANCE = 0.05  # leg lengths above its last foothold, at which a swinging foot is taken to be in the air
_SATURATION = 0.9  # of a limit on the torque, past which the torque that was delivered is not known


class Demand(NamedTuple):
    """The two parts of the torque that the leg boards ask of the motors, n × 12 each."""

    feedforward: Array
    feedback: Array  # before any knee-gain factor


@dataclass(frozen=True, eq=False)
class Samples:
    """One row a tick, at the encoders' instants. Derivatives are raw differences: average them before use."""

    t: Array  # s from the motion's start
    q: Array
    qd: Array
    qdd: Array
    imu: Array  # gyroscope, accelerometer, and the vertical in the trunk's axes, as they arrived
    accepted: Array  # when the guard took each row of `laws`
    laws: Array  # tau_ff, kp·q_des + kd·qd_des, kp and kd
    usable: Array  # the guard was obeying, nothing was lost, and no motor was near its limit
    standing: Array  # n × 4: surely on the ground
    swinging: Array  # n × 4: surely off it
    spoilt: str | None  # what makes most of it unusable, and the remedy

    def imu_at(self, age: float) -> tuple[Array, Array, Array]:
        """The three parts of `imu` at the encoders' instants, if the IMU's values are older than theirs by `age`."""
        values = interpolated(self.t + age, self.t, self.imu)
        return values[:, :3], values[:, 3:6], values[:, 6:]

    def demand(self, lag: float) -> Demand:
        """If a command acts `lag` after the guard takes it. It is held for a tick, so its middle is half a tick on."""
        feedforward, pull, kp, kd = np.split(interpolated(self.t - lag, self.accepted + TICK / 2, self.laws), 4, axis=1)
        return Demand(feedforward, pull - kp * self.q - kd * self.qd)


def samples_of(flight: Flight, robot: Robot) -> Samples | None:
    """None if the guard took next to none of the flight's commands."""
    sensors, commands, status, plan = flight.sensors, flight.commands, flight.status, flight.trajectory
    start = sensors.t[0]
    driving = np.logical_and.accumulate(np.isin(status.mode, ("EXECUTE", "HOLD")))
    driving &= sensors.t < min((event["t"] for event in flight.events if event.get("fault")), default=np.inf) - _FALL
    finite = np.isfinite(np.hstack([*sensors[1:], *commands[1:-1], status.plan_time[:, None]])).all(axis=1)
    rows = driving & finite & np.isfinite(commands.accepted) & (sensors.t - start <= plan.duration + _AFTER)
    if rows.sum() < 100:
        return None
    stamps = sensors.t[rows] - start
    t = np.arange(stamps[0], stamps[-1], TICK)
    q = interpolated(t, stamps, sensors.q[rows])
    # The logged rates are coarse, and filtered in ways that we do not know.
    qd = np.gradient(q, TICK, axis=0)
    qdd = np.pad(np.diff(q, 2, axis=0), ((1, 1), (0, 0))) / TICK**2
    up = rotations.matrix(rotations.from_wxyz(sensors.quat_wxyz[rows]))[:, 2]
    tau_ff, q_des, qd_des, kp, kd = (values[rows] for values in commands[1:-1])
    pull = kp * q_des.clip(robot.lower, robot.upper) + kd * qd_des

    asked = tau_ff + pull - kp * sensors.q[rows] - kd * sensors.qd[rows]
    least, most = robot.motors.voltage_limits(sensors.qd[rows])
    limit = np.minimum(np.minimum(robot.motors.clamp, robot.motors.peak), np.where(asked > 0, most, -least))
    before = stamps.searchsorted(t + TICK / 100) - 1
    conditions = {
        "{} is near its motor's limit; lighten the robot, or fly a gentler motion": np.abs(asked) < _SATURATION * limit,
        "{} is outside its range; check its zero": (robot.lower < sensors.q[rows]) & (sensors.q[rows] < robot.upper),
        "messages were lost; check the network": np.diff(stamps, append=np.inf)[:, None] < _LONGEST_GAP,
    }
    sound = {cause: _throughout(met[before], 0.02) for cause, met in conditions.items()}
    usable = np.asarray(np.hstack([*sound.values()]).all(axis=1))
    worst = min(sound, key=lambda cause: sound[cause].all(axis=1).mean())

    knots = (plan.t.searchsorted(plan.t[0] + status.plan_time[rows][before], "right") - 1).clip(0, len(plan.t) - 2)
    contact = plan.contact.astype(bool)
    last_stood = np.maximum.accumulate(np.where(contact, np.arange(len(contact))[:, None], 0))
    lift = plan.foot[:-1, :, 2] - np.take_along_axis(plan.foot[..., 2], last_stood, axis=0)
    executing = (status.mode[rows][before] == "EXECUTE")[:, None]
    return Samples(
        t=t,
        q=q,
        qd=qd,
        qdd=qdd,
        imu=interpolated(t, stamps, np.hstack([sensors.gyro[rows], sensors.acc[rows], up])),
        accepted=np.maximum.accumulate(commands.accepted[rows] - start),
        laws=np.hstack([tau_ff, pull, kp, kd]),
        usable=usable,
        standing=_throughout(contact[knots] & executing, _CONTACT_MARGIN),
        swinging=_throughout(~contact[knots] & executing, _CONTACT_MARGIN)
        & (lift[knots] > _CLEARANCE * robot.leg_length),
        spoilt=worst.format(JOINTS[sound[worst].mean(axis=0).argmin()]) if usable.mean() < 0.5 else None,
    )


def smoothed(values: Array, seconds: float) -> Array:
    """By a Gaussian of this standard deviation, which shifts nothing in time."""
    return np.asarray(gaussian_filter1d(values, seconds / TICK, axis=0, mode="nearest"))


def _throughout(flags: Array, margin: float) -> Array:
    """True where `flags` is, from `margin` seconds before to as long after."""
    return np.asarray(minimum_filter1d(flags, 2 * round(margin / TICK) + 1, axis=0, mode="constant"))
