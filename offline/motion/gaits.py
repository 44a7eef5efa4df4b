"""Turn a `[gait]` table into a contact schedule and a path. A gait starts and ends standing."""

from dataclasses import dataclass, replace

import numpy as np

from capriole_common.conventions import Array
from capriole_common.readers.table import Table
from offline.motion.motion import STEP, Guide, Phase, Start, phases_of
from offline.motion.phases import check_length, steps
from robots.robot import Robot

GAIT_KEYS = ("name", "speed", "turn_rate_deg", "strides", "period", "duty", "step_height")
_LEAD_IN, _LEAD_OUT = 0.2, 0.3  # s on four feet
_ACCELERATION = 2.0  # m/s², up to speed and back down
_REFERENCE_LEG = 0.404  # m; periods grow with the square root of the leg's length


@dataclass(frozen=True)
class Gait:
    lift: tuple[float, float, float, float]  # when FR, FL, HR and HL leave the ground, as a share of the stride
    duty: float  # the share of the stride that a foot stands
    period: float  # s, for the reference leg


GAITS = {
    "walk": Gait((0.25, 0.75, 0.0, 0.5), 0.78, 0.80),
    "trot": Gait((0.0, 0.5, 0.5, 0.0), 0.5, 0.40),
    "pace": Gait((0.0, 0.5, 0.0, 0.5), 0.6, 0.30),
    "bound": Gait((0.0, 0.0, 0.5, 0.5), 0.44, 0.32),
    "pronk": Gait((0.0, 0.0, 0.0, 0.0), 0.5, 0.40),
    "canter": Gait((0.55, 0.275, 0.275, 0.0), 0.4, 0.35),
}


def read_gait(table: Table, robot: Robot, start: Start) -> tuple[tuple[Phase, ...], Guide]:
    gait = GAITS[table.choice("name", GAITS)]
    natural = round(gait.period * np.sqrt(robot.leg_length / _REFERENCE_LEG), 2)
    period = steps(table, "period", table.number("period", natural, 0.1, 5))
    swing = max(round(period * (1 - table.number("duty", gait.duty, 0.2, 0.9))), 1)
    strides = table.integer("strides", 4, 1, 10**9)
    first = round(_LEAD_IN / STEP)
    lifts = [first + round(lift * period) for lift in gait.lift]
    last = max(lifts) + (strides - 1) * period + swing
    knots = last + round(_LEAD_OUT / STEP)
    check_length(table, knots)

    contact = np.ones((knots, 4), dtype=bool)
    for leg, lift in enumerate(lifts):
        for stride in range(strides):
            contact[lift + stride * period :][:swing, leg] = False

    speed = np.append(table.vector("speed", (1, 2), 0.0, -20, 20), 0.0)[:2]
    turn_rate = np.radians(table.number("turn_rate_deg", 0.0, -720, 720))
    pace = _pace(knots, first // 2, last + first // 4, max(np.linalg.norm(speed) / _ACCELERATION, _LEAD_IN))
    yaw = start.rpy[2] + _integral(turn_rate * pace)
    velocity = pace * complex(*speed) * np.exp(1j * yaw)
    position = start.position[:2] + np.column_stack([_integral(velocity.real), _integral(velocity.imag)])
    height = table.number("step_height", 0.0, 0, round(0.6 * robot.leg_length, 2))
    phases = tuple(replace(phase, step_height=height) for phase in phases_of(contact))
    return phases, Guide(position, np.column_stack([0 * yaw, 0 * yaw, yaw]))


def _pace(knots: int, first: int, last: int, ramp: float) -> Array:
    """The share of full speed at each knot: a trapezoid from `first` to `last`."""
    knot = np.arange(knots + 1)
    return np.clip(np.minimum(knot - first, last - knot) * STEP / ramp, 0, 1)


def _integral(rate: Array) -> Array:
    return np.concatenate([[0], np.cumsum(rate[1:] + rate[:-1]) * STEP / 2])
