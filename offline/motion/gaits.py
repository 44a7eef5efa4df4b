"""A gait: so many strides of a pattern of steps, at a speed and a turn rate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from capriole_common.conventions import Array
from capriole_common.readers.table import Table
from offline.motion.motion import STEP, phases_of
from offline.motion.phases import check_length, steps
from offline.motion.section import LONGEST_SWEEP, Section
from robots.robot import Robot

GAIT_KEYS = ("speed", "turn_rate_deg", "strides", "period", "duty", "step_height")
_LEAD_IN, _LEAD_OUT = 20, 30  # knots on four feet, at a motion's start and end
_ACCELERATION, _SHORTEST_RAMP = 2.0, 0.2  # m/s² and s, up to speed and back down
_SPEED_UP = 0.2  # the share by which a gait may hurry to reach a take-off
_REFERENCE_LEG = 0.404  # m; periods grow with the square root of the leg's length


@dataclass(frozen=True)
class Pattern:
    lift: tuple[float, float, float, float]  # when FR, FL, HR and HL leave the ground, as a share of the stride
    duty: float  # the share of the stride that a foot stands
    period: float  # s, for the reference leg


GAITS = {
    "walk": Pattern((0.25, 0.75, 0.0, 0.5), 0.78, 0.80),
    "trot": Pattern((0.0, 0.5, 0.5, 0.0), 0.5, 0.40),
    "pace": Pattern((0.0, 0.5, 0.0, 0.5), 0.6, 0.30),
    "bound": Pattern((0.0, 0.0, 0.5, 0.5), 0.44, 0.32),
    "pronk": Pattern((0.0, 0.0, 0.0, 0.0), 0.5, 0.40),
    "canter": Pattern((0.55, 0.275, 0.275, 0.0), 0.4, 0.35),
}


@dataclass(frozen=True)
class Gait:
    """Times are in knots."""

    lifts: tuple[int, ...]
    swing: int
    period: int
    strides: int
    velocity: complex
    turn_rate: float
    step_height: float
    stretch: float = 0.0  # m: added to its length by a change of speed in the middle

    def lengthened(self, distance: float) -> "Gait":
        """The same gait over so much more ground, or less: by whole strides, and by slowing down for the rest."""
        stride = abs(self.velocity) * self.period * STEP
        strides = max(self.strides + math.ceil((self.stretch + distance) / stride - _SPEED_UP), 1)
        return replace(self, strides=strides, stretch=self.stretch + distance - (strides - self.strides) * stride)

    def section(self, enter: complex, leave: complex, opens: bool, closes: bool) -> Section:
        """From the velocity `enter` to `leave`, with more strides if that change needs them.

        A gait that `opens` or `closes` the motion stands on four feet first, or last.
        """
        first, after = _LEAD_IN * opens, _LEAD_OUT * closes
        stepping = max(self.lifts) + self.swing
        strides = max(self.strides, 1 + math.ceil((abs(leave - enter) / _ACCELERATION / STEP - stepping) / self.period))
        last = first + stepping + (strides - 1) * self.period
        contact = np.ones((last + after, 4), dtype=bool)
        for leg, lift in enumerate(self.lifts):
            for stride in range(strides):
                contact[first + lift + stride * self.period :][: self.swing, leg] = False

        knot, moving = np.arange(len(contact) + 1), (first // 2, last + closes * _LEAD_IN // 4)
        ramps = [max(abs(self.velocity - end) / _ACCELERATION, _SHORTEST_RAMP) / STEP for end in (enter, leave)]
        share = min((moving[1] - moving[0]) / sum(ramps), 1.0)  # of the way to full speed that there is time for
        corners = [moving[0], moving[0] + share * ramps[0], moving[1] - share * ramps[1], moving[1]]
        cruise = share * self.velocity + (1 - share) * (enter * ramps[1] + leave * ramps[0]) / sum(ramps)
        yaw = _integral(np.interp(knot, corners, np.array([0, share, share, 0]) * self.turn_rate))
        velocity = np.interp(knot, corners, np.array([enter, cruise, cruise, leave], dtype=complex))
        if self.stretch:
            middle = velocity * np.sin(np.pi * knot / knot[-1])
            velocity += middle * np.clip(self.stretch / _integral(np.abs(middle))[-1], -0.8, _SPEED_UP)
        phases = tuple(replace(phase, step_height=self.step_height) for phase in phases_of(contact))
        return Section(phases, _integral(velocity * np.exp(1j * yaw)), np.outer(yaw, [0, 0, 1]))


def read_gait(table: Table, name_key: str, robot: Robot) -> Gait:
    pattern = GAITS[table.choice(name_key, GAITS)]
    velocity = complex(*table.vector("speed", (1, 2), 0.0, -20, 20))
    duty = table.number("duty", pattern.duty, 0.2, 0.9)
    natural = pattern.period * np.sqrt(robot.leg_length / _REFERENCE_LEG)
    quickest = LONGEST_SWEEP * robot.leg_length / max(duty * abs(velocity), 1e-9)
    period = steps(table, "period", table.number("period", round(max(min(natural, quickest), 0.1), 2), 0.1, 5))
    strides = table.integer("strides", 4, 1, 10**9)
    check_length(table, strides * period)
    return Gait(
        lifts=tuple(round(lift * period) for lift in pattern.lift),
        swing=max(round(period * (1 - duty)), 1),
        period=period,
        strides=strides,
        velocity=velocity,
        turn_rate=float(np.radians(table.number("turn_rate_deg", 0.0, -720, 720))),
        step_height=table.number("step_height", 0.0, 0, round(0.6 * robot.leg_length, 2)),
    )


def joining_trot(velocity: complex, robot: Robot, where: str) -> Gait:
    """The strides that are added between two entries which cannot meet directly."""
    keys = {"gait": "trot", "speed": [velocity.real, velocity.imag], "strides": 2}
    return read_gait(Table(keys, f"{where}: the joining strides", keys), "gait", robot)


def _integral(rate: Array) -> Array:
    return np.concatenate([[0], np.cumsum(rate[1:] + rate[:-1]) * STEP / 2])
