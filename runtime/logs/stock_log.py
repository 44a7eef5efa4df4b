"""Run a log of the stock software through the estimator and the touchdown detector.

Such a log has no plan to say when the feet should stand, so each leg is followed from what it does: it has lifted when
its foot rises, and has landed when the runtime's detector sees its knee jump and the IMU feels the ground.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.rotations import up_in_body
from firmware_bridge.messages import ACC, KNEE_RATES, QUAT_WXYZ, RATES, TICK_US, MessageError
from firmware_bridge.mini_cheetah.stock_messages import IMU, LEG_DATA
from runtime.estimation.estimator import Estimator
from runtime.loaded_plan import LoadedPlan
from runtime.logs.events import Events
from runtime.logs.format import warn_of_damage
from runtime.settings import Settings
from runtime.signals import Signals

_TICK = TICK_US * 1e-6
_LONGEST_GAP = 0.1  # s
_RISING = 0.3  # m/s of a foot that has left the ground
_SETTLE = 0.03  # s after a foot lifts or lands, in which it may rebound and tells the estimator nothing
_LIFTING = 0.06  # s before a foot is seen to rise, in which it is so lightly loaded that it may slide
_LANDING = 0.025  # s after a touchdown in which the accelerometer may miss some of the impact
_PASSES = 2
_SUPPORTED = 0.5  # of the robot's weight, which the IMU must feel for a knee's jump to have been the ground's doing
_ECHO = 0.009  # s within which it must feel it
_STILL = 0.25  # s: if the IMU reads rest for this long, the robot is down, however softly it landed


@dataclass(frozen=True, eq=False)
class StockEstimate:
    t: Array  # s from the first sample
    estimate: Array  # position from the start, xyzw quaternion, velocity in world axes
    contact: Array
    touchdowns: list[tuple[int, float]]  # leg and time


def read_samples(source: Events) -> tuple[Array, Array]:
    """Times, and values laid out as `Sensors.values`: each reading of the legs with the latest of the IMU."""
    samples = list(_samples(source))
    warn_of_damage(source)
    if len(samples) < 3:
        raise InputError(
            f"{source.path}: it has neither Capriole's header nor the stock software's {LEG_DATA.channel} and "
            f"{IMU.channel}; name a log that `run` or `capriole sim` wrote, or record those channels with lcm-logger"
        )
    logged = 1e-6 * np.array([time_us - samples[0][0] for time_us, _ in samples])
    # The messages have no timestamps and the logger's jitter, so a steady 500 Hz is assumed between clear gaps.
    gaps = np.diff(logged)
    steps = np.where(gaps > 5 * _TICK, gaps, _TICK)
    return np.concatenate([[0], np.cumsum(steps)]), np.array([values for _, values in samples])


def _samples(source: Events) -> Iterator[tuple[int, Array]]:
    imu = None
    for time_us, channel, data in source:
        try:
            if channel == IMU.channel:
                imu = IMU.decode(data)
            elif channel == LEG_DATA.channel and imu is not None:
                legs = LEG_DATA.decode(data)
                values = np.concatenate([legs["q"], legs["qd"], imu["quat"], imu["omega"], imu["acc"]], dtype=float)
                if (np.abs(values) < 1e3).all() and 0.9 < np.linalg.norm(imu["quat"]) < 1.1:
                    yield time_us, values
        except MessageError:
            continue


@dataclass
class _Leg:
    down: bool = True
    since: float = -np.inf  # when it last lifted or landed
    jumped: float = -np.inf  # when its knee last jumped


def estimate_stock_log(t: Array, samples: Array, folder: Path) -> StockEstimate:
    """`folder` is any controller for the same robot. The log must begin with the robot at rest on its feet."""
    lifting = np.zeros((len(t), 4), dtype=bool)
    for _ in range(_PASSES):
        result = _follow(t, samples, folder, lifting)
        for tick, leg in np.argwhere(result.contact[:-1] & ~result.contact[1:]):
            lifting[t.searchsorted(t[tick] - _LIFTING) : tick + 1, leg] = True
    return result


def _follow(t: Array, samples: Array, folder: Path, lifting: Array) -> StockEstimate:
    """A foot tells the estimator nothing while it is `lifting`, which is known only from an earlier pass."""
    plan = LoadedPlan(folder, Settings(controller="pd"))
    library, description, signals = plan.library, plan.description, Signals(plan)
    estimator, state, body = Estimator(signals), signals.state, signals.state.body
    told, sensors = estimator.input, np.asarray(signals.numbers(signals.sensors))
    told.normal = [0.0, 0.0, 1.0] * 4
    knees = library.ffi.new("detector_t *", (Settings().knee_jump, description.units.time))
    legs = [_Leg() for _ in range(4)]
    rows, contact, touchdowns, moved = [], [], [], 0.0
    for now, dt, values, light in zip(t.tolist(), np.diff(t, prepend=-_TICK), samples, lifting, strict=True):
        sensors[:], told.airborne = values, not any(leg.down for leg in legs)
        told.landing_feet = sum(leg.down and now - leg.since < _LANDING for leg in legs)
        told.contact_weight = [leg.down and now - leg.since > _SETTLE and not light[i] for i, leg in enumerate(legs)]
        estimator.update(min(dt, _LONGEST_GAP))
        library.c.capriole_record(knees, [(dt, values[KNEE_RATES].tolist())])
        support = up_in_body(values[QUAT_WXYZ]) @ values[ACC] / description.gravity
        if abs(support - 1) > 0.1 or np.abs(values[RATES]).max() > 0.5:
            moved = now
        for index, leg in enumerate(legs):
            if now - leg.since <= _SETTLE:
                continue
            if library.c.capriole_jumped(knees, index, body.jacobian[index][2][2]):
                leg.jumped = now
            rising = body.foot_velocity[index][2] > _RISING
            struck = not leg.down and not rising and now - leg.jumped < _ECHO and support > _SUPPORTED
            if struck:
                touchdowns.append((index, now))
            if rising if leg.down else (struck or now - moved > _STILL):
                leg.down, leg.since = not leg.down, now
        rows.append([*state.q[0:7], *state.velocity])
        contact.append([leg.down for leg in legs])
    return StockEstimate(t, np.array(rows), np.array(contact), touchdowns)
