"""A plan's jumps, and how a logged flight came down from each."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from capriole.learning.flown import TICK, Flown
from capriole_common import rotations
from capriole_common.conventions import Array
from offline.audit.dynamics import spells
from trajectories.trajectory import Trajectory

_SHORTEST_JUMP = 0.15  # s in the air; a shorter time is part of a gait
_STRUCK = 0.12  # in the robot's units: a gain in upward speed, beyond a free fall, that only the ground can give
_SPAN = 0.016  # s within which it is gained
_DELAY = 0.008  # s from a foot's first touch until then


@dataclass(frozen=True)
class Jump:
    """Knots of the plan."""

    take_off: int
    landing: int


@dataclass(frozen=True, eq=False)
class Touchdown:
    """Flown minus planned, in world axes, when the first foot met the ground."""

    tick: int
    delay: float  # s
    turn: Array  # a rotation vector
    offset: Array  # of the trunk


def jumps_of(plan: Trajectory) -> list[Jump]:
    aloft = (Jump(span.start, span.stop) for span in spells(plan.contact.sum(axis=1) == 0))
    inside = (jump for jump in aloft if jump.take_off > 0 and jump.landing < len(plan.contact))
    return [jump for jump in inside if plan.t[jump.landing] - plan.t[jump.take_off] >= _SHORTEST_JUMP]


def touchdown(flown: Flown, jump: Jump) -> Touchdown | None:
    """The centre of mass then stops falling freely. None if the runtime gave up before that."""
    plan, robot = flown.plan, flown.robot
    left, due = plan.t[jump.take_off], plan.t[jump.landing]
    span, delay = round(_SPAN / TICK), round(_DELAY / TICK)
    climb = flown.momentum[:, 2] / robot.mass
    gained = np.pad(climb[span:] - climb[:-span] + plan.gravity * _SPAN, (span, 0))
    struck = np.flatnonzero((gained > _STRUCK * robot.units.speed) & (flown.clock > (left + due) / 2))
    if not struck.size:
        return None
    tick, planned = int(struck[0]) - delay, plan.q[jump.landing]
    turn = pin.log3(rotations.matrix(flown.q[tick, 3:7]) @ rotations.matrix(planned[3:7]).T)
    aloft = (tick - flown.clock.searchsorted(left - TICK / 2)) * TICK
    return Touchdown(tick, float(aloft - (due - left)), turn, flown.q[tick, :3] - planned[:3])
