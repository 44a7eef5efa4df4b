"""Changes to a motion that may mend its failures in trial flights."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capriole.simulation.statistics import Result
from offline.motion.motion import STEP, Motion
from offline.motion.take_offs import other_take_offs, with_steps
from trajectories.trajectory import Trajectory

_SLIPPERY, _BAD_TAKE_OFF = 0.65, 12.0  # a coefficient of friction; degrees from the plan at touchdown
_JUMP = 0.15  # s: a shorter flight is part of a gait


class Change(NamedTuple):
    words: str
    motion: Motion
    undone_by: str | None = None  # the words of the opposite change


def remedies(motion: Motion, plan: Trajectory, failures: list[Result]) -> Iterator[Change]:
    """The likeliest first."""
    margins, timed = motion.margins, _as_planned(motion, plan)
    grip = [Change("with less friction", replace(motion, margins=replace(margins, friction=0.75 * margins.friction)))]
    weaker = replace(margins, torque=0.85 * margins.torque, voltage=0.9 * margins.voltage)
    take_off = [Change("with less of the motors", replace(motion, margins=weaker)), *_retimed(timed, "push")]
    take_off += [*(Change(*other) for other in other_take_offs(motion)), *_retimed(timed, "stance")]
    landing = [*_retimed(timed, "flight")]
    errors = [failure.verdict.landing_attitude_error_deg or 0.0 for failure in failures]
    slipped = np.median([failure.scenario.friction for failure in failures]) < _SLIPPERY
    first, second = (take_off, landing) if np.median(errors) > _BAD_TAKE_OFF else (landing, take_off)
    struck = np.mean(["shank" in failure.failures[0] for failure in failures]) > 1 / 2
    if struck and motion.terrain.is_flat and not motion.steep_shanks:
        yield Change("with steeper shanks at the landing", replace(motion, steep_shanks=True))
    if timed:
        yield from (Change(*stepped) for stepped in with_steps(timed))
    yield from _other_ways(motion)
    yield from (*grip * int(slipped), *first[:2], *second[:2], *first[2:], *second[2:], *grip)


def _other_ways(motion: Motion) -> Iterator[Change]:
    """To a goal whose contacts the planner chooses: those after this one, since any before it could not be planned."""
    if chosen := motion.chosen:
        ways = [replace(way, terms=motion.terms) for way in chosen.ways(motion.terrain_record)]
        words = [way.chosen.words if way.chosen else "" for way in ways]
        for index in range(words.index(chosen.words) + 1, len(ways)):
            if words[index] not in words[:index]:
                yield Change(f"by {words[index]}", ways[index])


def _as_planned(motion: Motion, plan: Trajectory) -> Motion | None:
    """With the plan's own durations, if they may be changed."""
    phases = plan.meta["motion"]["phase"]
    if len(phases) != len(motion.phases) or any(point.knot is not None for point in motion.waypoints):
        return None
    return motion.retimed([round(phase["duration"] / STEP) for phase in phases])


def _retimed(motion: Motion | None, part: str) -> Iterator[Change]:
    """With every jump's `part` made shorter, and then longer."""
    if motion is None:
        return
    knots, feet = np.array([[phase.knots, sum(phase.contacts)] for phase in motion.phases]).T
    flight = (feet == 0) & (knots * STEP > _JUMP)
    before = np.append(flight[1:], False)
    push = before & (feet < 4)
    chosen, factor = {
        "flight": (flight, 1.1),
        "push": (push, 1.4),
        "stance": ((before | np.append(push[1:], False)) & (feet == 4), 1.4),
    }[part]
    shorter, longer = f"with a shorter {part}", f"with a longer {part}"
    for words, scale, opposite in ((shorter, 1 / factor, longer), (longer, factor, shorter)) if chosen.any() else ():
        scaled = np.where(chosen, np.maximum(np.round(knots * scale), 2), knots).astype(int)
        yield Change(words, motion.retimed(scaled.tolist()), opposite)
