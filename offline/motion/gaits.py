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

_PATTERN_KEYS = ("period", "duty", "offsets")
GAIT_KEYS = ("speed", "turn_rate_deg", "strides", *_PATTERN_KEYS, "step_height", "height", "travel", "turn_deg")
_LEAD_IN, _LEAD_OUT = 20, 30  # knots on four feet, at a motion's start and end
_PAUSE = 15  # and at either end of a gait that goes from rest to rest
_ACCELERATION, _SHORTEST_RAMP = 2.0, 0.2  # m/s² and s, up to speed and back down
_SPEED_UP = 0.2  # the share by which a gait may hurry to reach a take-off
_CRUISE, _SIDESTEP, _TURN_RATE = 0.4, 0.2, 0.33  # natural units, on the way to a given place
NEAR = 1.5  # leg lengths: a nearer place is stepped to without turning to face it
_SLIGHT_TURN = 0.3  # rad: a smaller one is made on the way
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
    "gallop": Pattern((0.58, 0.48, 0.1, 0.0), 0.35, 0.34),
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
    crouch: float = 0.0  # m by which the trunk is lower than when standing
    route: tuple[tuple[complex, float, float], ...] = ()  # from rest to rest: each stage's travel, turn and seconds

    def lengthened(self, distance: float) -> "Gait":
        """The same gait over so much more ground, or less: by whole strides, and by slowing down for the rest."""
        stride = abs(self.velocity) * self.period * STEP
        strides = max(self.strides + math.ceil((self.stretch + distance) / stride - _SPEED_UP), 1)
        return replace(self, strides=strides, stretch=self.stretch + distance - (strides - self.strides) * stride)

    def section(self, enter: complex, leave: complex, opens: bool, closes: bool) -> Section:
        """From the velocity `enter` to `leave`, with more strides if that change needs them.

        A gait that `opens` or `closes` the motion stands on four feet first, or last.
        """
        pause = _PAUSE * bool(self.route)
        first, after = _LEAD_IN if opens else pause * (not enter), _LEAD_OUT if closes else pause * (not leave)
        stepping = max(self.lifts) + self.swing
        strides = max(self.strides, 1 + math.ceil((abs(leave - enter) / _ACCELERATION / STEP - stepping) / self.period))
        last = first + stepping + (strides - 1) * self.period
        contact = np.ones((last + after, 4), dtype=bool)
        for leg, lift in enumerate(self.lifts):
            for stride in range(strides):
                contact[first + lift + stride * self.period :][: self.swing, leg] = False

        knot, moving = np.arange(len(contact) + 1), (first // 2, last + bool(after) * _LEAD_IN // 4)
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
        position, yaw = self._routed(knot, moving) if self.route else (_integral(velocity * np.exp(1j * yaw)), yaw)
        crouch = self.crouch * np.clip(np.minimum(knot, knot[-1] - knot) / (2 * _LEAD_IN), 0, 1)
        return Section(phases, position, np.outer(yaw, [0, 0, 1]), crouch=crouch, rest_to_rest=bool(self.route))

    def _routed(self, knot: Array, moving: tuple[int, int]) -> tuple[Array, Array]:
        """The position and the yaw along `route`, which is stretched to fill the time between the knots `moving`."""
        ends = np.cumsum([0, *(seconds for _, _, seconds in self.route)])
        ends = moving[0] + ends * (moving[1] - moving[0]) / ends[-1]
        position, yaw = np.zeros(len(knot), dtype=complex), np.zeros(len(knot))
        for (travel, turn, _), first, last in zip(self.route, ends, ends[1:], strict=False):
            ramp = min(2 * _SHORTEST_RAMP / STEP, (last - first) / 2)
            way = _integral(np.interp(knot, [first, first + ramp, last - ramp, last], [0, 1, 1, 0]))
            position, yaw = position + travel * way / way[-1], yaw + turn * way / way[-1]
        return position, yaw


def read_gait(table: Table, name_key: str, robot: Robot) -> Gait:
    pattern = GAITS[table.choice(name_key, GAITS)]
    routed = "travel" in table or "turn_deg" in table
    velocity = complex(*table.vector("speed", (1, 2), _CRUISE * robot.units.speed * routed, -20, 20))
    route = _route(table, abs(velocity), robot) if routed else ()
    duty = table.number("duty", pattern.duty, 0.2, 0.9)
    natural = pattern.period * np.sqrt(robot.leg_length / _REFERENCE_LEG)
    quickest = LONGEST_SWEEP * robot.leg_length / max(duty * abs(velocity), 1e-9)
    period = steps(table, "period", table.number("period", round(max(min(natural, quickest), 0.1), 2), 0.1, 5))
    strides = math.ceil(sum(stage[2] for stage in route) / (period * STEP)) or table.integer("strides", 4, 1, 10**9)
    height = table.number("height", robot.stand_height, round(0.3 * robot.leg_length, 2), round(robot.leg_length, 2))
    check_length(table, strides * period)
    offsets = table.vector("offsets", (4,), pattern.lift, -1, 1) % 1
    return Gait(
        lifts=tuple(round(lift * period) for lift in offsets - offsets.min()),
        swing=max(round(period * (1 - duty)), 1),
        period=period,
        strides=strides,
        velocity=0j if routed else velocity,
        crouch=robot.stand_height - height,
        route=route,
        turn_rate=float(np.radians(table.number("turn_rate_deg", 0.0, -720, 720))),
        step_height=table.number("step_height", 0.0, 0, round(0.6 * robot.leg_length, 2)),
    )


def _route(table: Table, speed: float, robot: Robot) -> tuple[tuple[complex, float, float], ...]:
    """To a far place it turns, goes straight ahead, and turns again."""
    for key in ("strides", "turn_rate_deg"):
        if key in table:
            table.fail(f"the place where it ends fixes its {key}; remove that key, or the place")
    if not speed:
        table.fail("it cannot get anywhere at a speed of 0; give more, or leave speed out")
    travel = complex(*table.vector("travel", (2,), [0, 0], -100, 100))
    turn = float(np.radians(table.number("turn_deg", 0.0, -3600, 3600)))
    bearing = float(np.angle(travel))
    before, after = (angle * (abs(angle) > _SLIGHT_TURN) for angle in (bearing, turn - bearing))
    stages = [(0j, before), (travel, turn - before - after), (0j, after)]
    if abs(travel) < NEAR * robot.leg_length:
        fastest = _SIDESTEP + (_CRUISE - _SIDESTEP) * max(math.cos(bearing), 0) * max(math.cos(bearing - turn), 0)
        stages, speed = [(travel, turn)], min(speed, fastest * robot.units.speed)
    seconds = [max(abs(way) / speed, abs(angle) / (_TURN_RATE * robot.units.rate)) for way, angle in stages]
    timed = [(*stage, time + 2 * _SHORTEST_RAMP) for stage, time in zip(stages, seconds, strict=True) if time > 0.01]
    return tuple(timed) or ((0j, 0.0, _SHORTEST_RAMP),)


def joining_trot(velocity: complex, robot: Robot, where: str) -> Gait:
    """The strides that are added between two entries which cannot meet directly."""
    keys = {"gait": "trot", "speed": [velocity.real, velocity.imag], "strides": 2}
    return read_gait(Table(keys, f"{where}: the joining strides", keys), "gait", robot)


def _integral(rate: Array) -> Array:
    return np.concatenate([[0], np.cumsum(rate[1:] + rate[:-1]) * STEP / 2])
