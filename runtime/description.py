"""What `controller.json` says about the robot and the plan, and when each foot is meant to be on the ground."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.tolerances import Tolerances
from capriole_common.units import Units


class Span(NamedTuple):
    begin: float
    end: float


_PLAIN = ("horizon", "gravity", "friction", "mass", "room", "needs_pose")
_ARRAYS = ("inertia", "start", "start_torque", "joint_limits", "imu_ranges", "lags")
NEVER = Span(math.inf, math.inf)


@dataclass(frozen=True)
class Schedule:
    """A stance that the motion starts in begins at −∞, and one that it ends in lasts for ever."""

    begin: float
    end: float
    stances: tuple[tuple[Span, ...], ...]  # of each leg, closed by NEVER
    flights: tuple[Span, ...]  # with no foot down, closed by NEVER
    period: float = 0.0  # of a gait without end, in which each leg's first stance repeats

    @classmethod
    def of(cls, knots: Sequence[float], contact: Sequence[Sequence[bool]]) -> "Schedule":
        stances = tuple(_spans(knots, [feet[leg] for feet in contact]) for leg in range(4))
        return cls(knots[0], knots[-1], stances, _spans(knots, [not any(feet) for feet in contact]))


def _spans(knots: Sequence[float], holds: Sequence[bool]) -> tuple[Span, ...]:
    times, padded = [-math.inf, *knots[1:-1], math.inf], [False, *holds, False]
    edges = [time for k, time in enumerate(times) if padded[k] != padded[k + 1]]
    return (*map(Span, edges[::2], edges[1::2]), NEVER)


class Stance(NamedTuple):
    """How the robot stands on four feet."""

    feet: list[list[float]]  # 4 × 3, from the trunk in the axes of its heading
    roll_pitch: Sequence[float] = (0.0, 0.0)  # of the trunk
    heading: float = 0.0
    place: Sequence[float] = (0.0, 0.0)


class Gait(NamedTuple):
    """The trot with which the robot walks on command, in SI units."""

    period: float
    swing: float
    step_height: float
    speed_gap: float
    feet: list[list[float]]


@dataclass(frozen=True, eq=False)
class Description:
    horizon: float
    tolerances: Tolerances
    gravity: float
    friction: float
    mass: float
    inertia: Array  # standing, about the CoM, in body axes
    units: Units
    start: Array  # the plan's first q
    start_torque: Array  # that holds the first pose
    joint_limits: Array  # 5 × 12: the least and the greatest angle, the speed at no load, the clamp, the stall torque
    imu_ranges: Array  # of the gyroscope and the accelerometer, as the robot's file gives them
    lags: Array  # s, of the encoders and the IMU, as the robot's file gives them
    fold: Array  # lying on the belly
    spread: Array  # with the legs out to the sides, and the thighs as high as they may then be
    outwards: Array  # ±1 at each abad joint, for the way that it spreads its leg, and 0 at the others
    rolls: Array  # 2 × poses × 12, from the back to the belly: over the right side, and over the left
    schedule: Schedule
    room_to_brake: tuple[Span, ...]  # the times at which the ground ahead is level enough for the trot to take over
    gait: Gait
    first: Stance | None  # if the plan starts at rest on four feet
    last: Stance | None  # if it ends on them
    room: bool  # there, to step on the spot
    placing: str | None  # where to put the robot, if the plan has terrain
    needs_pose: bool  # from outside, without which it may not be flown
    edges: Array  # of that terrain near the start, as x + iy from there and in the axes of its heading

    @classmethod
    def load(cls, folder: Path) -> "Description":
        path = folder / "controller.json"
        try:
            record = json.loads(path.read_text())
            values: dict[str, Any] = {name: record[name] for name in _PLAIN}
            values |= {name: np.array(record[name]) for name in _ARRAYS}
            values |= {name: np.array(poses) for name, poses in record["recovery"].items()}
            values["tolerances"] = Tolerances(**record["tolerances"])
            values |= {"placing": record["placing"], "edges": np.reshape(record["edges"], (-1, 2)) @ [1, 1j]}
            values["gait"] = Gait(**record["gait"])
            values |= {end: record[end] and Stance(**record[end]) for end in ("first", "last")}
            values["schedule"] = Schedule.of(record["knots"], record["contact"])
            values["room_to_brake"] = _spans(record["knots"], record["room_to_brake"])
            return cls(**values, units=Units(**record["units"]))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: not a controller's description ({error}); run `capriole codegen`") from None
