"""Say in words what a logged flight did otherwise than planned."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from capriole.learning.flown import TICK, Flown
from capriole.learning.jumps import Jump, jumps_of, touchdown
from capriole_common import rotations
from capriole_common.conventions import Array
from robots.description import robot_from_record
from robots.kinematics import leg_chains

if TYPE_CHECKING:
    from capriole.log_files.arrays import Flight

_AXES = ("roll", "pitch", "yaw")
_WAYS = (("forward", "backward"), ("leftward", "rightward"), ("upward", "downward"))
_PARTS = ("abduction motor", "hip", "knee")
_LEGS = ("front right", "front left", "hind right", "hind left")
_PAIRS = {(0, 1): "front", (2, 3): "hind", (0, 2): "right", (1, 3): "left"}
_PUSH = 80  # knots before a take-off, in which a motor at its limit is blamed for that jump
_AFTER_TAKE_OFF = (0.04, 0.14)  # s, between which the momentum is averaged
# The least that is worth saying:
_SHARE = 0.05  # of a planned speed or momentum
_SPEED, _MOMENTUM = 0.1, 0.012  # in the robot's units
_SUBSTANTIAL = 3  # times those: an error in a planned value that is larger is given as a share of it
_TURN, _OFFSET, _DELAY = np.radians(5), 0.04, 0.015  # rad, m and s at touchdown
_SATURATED = 0.02  # s at a motor's limit
_SLIDE = 0.12  # leg lengths by which a standing foot moves. Rolling and the estimate's errors make up half of that


def findings(flights: Sequence["Flight"]) -> list[str]:
    """Sentences, which name their flight if there are several."""
    found = []
    for number, flight in enumerate(flights, 1):
        label = f"flight {number} ({flight.trajectory.name}): " * (len(flights) > 1)
        flown = Flown.of(flight, robot_from_record(flight.trajectory.meta["robot"]))
        faults = [f"the runtime gave up: {event['fault']}" for event in flight.events if event.get("fault")]
        found += [label + sentence for sentence in (*(_departures(flown) if flown else ()), *faults[:1])]
    return found


def _departures(flown: Flown) -> Iterator[str]:
    jumps, first = jumps_of(flown.plan), 0
    for jump in jumps:
        push = (flown.interval >= max(first, jump.take_off - _PUSH)) & (flown.interval < jump.take_off)
        label = f"in the jump at {flown.plan.t[jump.take_off]:.2f} s, " * (len(jumps) > 1)
        sentences = (*_limits(flown, push), *_slides(flown, push), *_take_off(flown, jump), *_landing(flown, jump))
        yield from (label + sentence for sentence in sentences)
        first = jump.landing
    if not jumps:
        yield from _limits(flown, np.ones(len(flown.q), bool))


def _named(legs: Array, part: str, plural: str) -> str:
    """Such as "the hind knees"."""
    chosen = tuple(np.flatnonzero(legs).tolist())
    if len(chosen) == 1:
        return f"the {_LEGS[chosen[0]]} {part}"
    return f"the {_PAIRS[chosen]} {plural}" if chosen in _PAIRS else f"{len(chosen)} {plural}"


def _limits(flown: Flown, ticks: Array) -> Iterator[str]:
    motors = flown.robot.motors
    least, most = motors.voltage_limits(flown.v[:, 6:])
    limit = np.minimum(np.minimum(motors.clamp, motors.peak), np.where(flown.demand > 0, most, -least))
    saturated = ((np.abs(flown.demand) > 0.98 * limit) & ticks[:, None]).reshape(-1, 4, 3)
    for part, name in enumerate(_PARTS):
        if (legs := saturated[..., part].sum(axis=0) * TICK >= _SATURATED).any():
            since = flown.clock[saturated[:, legs, part].any(axis=1).argmax()]
            state = "was at its" if legs.sum() == 1 else "were at their"
            yield f"{_named(legs, name, name + 's')} {state} limit from {since:.2f} s"


def _slides(flown: Flown, ticks: Array) -> Iterator[str]:
    """In each foot's last stance among these ticks."""
    feet, slid = leg_chains(flown.robot, flown.q)[0][:, :, 3, :2], np.zeros(4)
    for leg, standing in enumerate((flown.plan.contact[flown.interval] & ticks[:, None]).T):
        if standing.any():
            first, last = np.flatnonzero(np.diff(standing, prepend=False, append=False))[-2:]
            slid[leg] = np.linalg.norm(feet[last - 1, leg] - feet[first, leg])
    if (legs := slid > _SLIDE * flown.robot.leg_length).any():
        yield f"{_named(legs, 'foot', 'feet')} slid by up to {100 * slid.max():.0f} cm before the take-off"


def _take_off(flown: Flown, jump: Jump) -> Iterator[str]:
    plan, robot = flown.plan, flown.robot
    since = flown.clock - plan.t[jump.take_off]
    if not (ticks := (since > _AFTER_TAKE_OFF[0]) & (since < _AFTER_TAKE_OFF[1])).any():
        return
    # A learned plan's momentum jumps at take-off, and is what the robot should have afterwards.
    error, planned = (flown.momentum - flown.planned(plan.momentum))[ticks].mean(axis=0), plan.momentum[jump.take_off]
    axes = _heading_axes(plan.q[jump.take_off])
    (speed, spin), (planned_speed, planned_spin) = (np.reshape(both, (2, 3)) @ axes for both in (error, planned))
    least_speed, least_spin = _SPEED * robot.units.momentum, _MOMENTUM * robot.units.angular_momentum
    for axis, ways in enumerate(_WAYS):
        least = least_speed / 2 if axis == 2 else least_speed  # the height is estimated better
        if abs(speed[axis]) > max(least, _SHARE * abs(planned_speed[axis])):
            if abs(planned_speed[axis]) > _SUBSTANTIAL * least:
                way = ways[int(planned_speed[axis] < 0)]
                yield f"took off with {_share(speed[axis], planned_speed[axis])} {way} speed"
            else:
                way = ways[int(speed[axis] < 0)]
                yield f"took off with {abs(speed[axis]) / robot.mass:.2f} m/s more {way} speed than planned"
    for axis, name in enumerate(_AXES):
        if abs(spin[axis]) > max(least_spin, _SHARE * abs(planned_spin[axis])):
            if abs(planned_spin[axis]) > _SUBSTANTIAL * least_spin:
                yield f"took off with {_share(spin[axis], planned_spin[axis])} {name} momentum"
            else:
                yield f"took off with {abs(spin[axis]):.2f} N·m·s of unplanned {name} momentum"


def _share(error: float, planned: float) -> str:
    return f"{abs(error / planned):.0%} too {'much' if error * planned > 0 else 'little'}"


def _landing(flown: Flown, jump: Jump) -> Iterator[str]:
    if not (found := touchdown(flown, jump)):
        return
    axes = _heading_axes(flown.plan.q[jump.landing])
    turn, offset, errors = found.turn @ axes, (found.offset @ axes)[:2], []
    if (angle := np.linalg.norm(turn)) > _TURN:
        errors.append(f"{np.degrees(angle):.0f}° off, mostly in {_AXES[np.abs(turn).argmax()]}")
    if (distance := np.linalg.norm(offset)) > _OFFSET:
        axis = np.abs(offset).argmax()
        way = [("forward", "back"), ("left", "right")][axis][int(offset[axis] < 0)]
        errors.append(f"{100 * distance:.0f} cm too far {way}")
    if abs(found.delay) > _DELAY:
        errors.append(f"{1e3 * abs(found.delay):.0f} ms {'late' if found.delay > 0 else 'early'}")
    if errors:
        yield f"touched down {'; '.join(errors)}"


def _heading_axes(q: Array) -> Array:
    """By columns: forward, left and up, for a trunk that is pitched or rolled by any angle, but not by both."""
    nose, left, _ = rotations.matrix(q[3:7]).T
    yaw = np.arctan2(nose[1], nose[0]) if abs(nose[2]) < abs(left[2]) else np.arctan2(-left[0], left[1])
    return rotations.matrix(rotations.from_rpy([0, 0, yaw]))
