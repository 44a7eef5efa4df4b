"""Changes to a motion that may mend its failures in trial flights."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capriole.simulation.statistics import Result
from offline.changes import other_ways, take_offs
from offline.motion.motion import STEP, Motion
from offline.motion.take_offs import with_steps
from offline.search import Change, Direction, Knob
from trajectories.trajectory import Trajectory

_SLIPPERY = 0.65  # a coefficient of friction: failures on ground with less suggest a slip
_BAD_TAKE_OFF = 12.0  # degrees from the plan at touchdown, beyond which the take-off is mended before the landing
_JUMP = 0.15  # s: a shorter flight is part of a gait


def remedies(motion: Motion, plan: Trajectory, failures: list[Result]) -> Iterator[Change]:
    """The likeliest first."""
    margins, timed = motion.margins, _as_planned(motion, plan)
    gentler = replace(motion, margins=replace(margins, friction=0.75 * margins.friction))
    weaker = replace(motion, margins=replace(margins, torque=0.85 * margins.torque, voltage=0.9 * margins.voltage))
    grip = [Change(Knob.FRICTION, Direction.LESS, "with less friction", gentler)]
    take_off = [Change(Knob.MOTORS, Direction.LESS, "with less of the motors", weaker), *_retimed(timed, Knob.PUSH)]
    take_off += [*take_offs(motion), *_retimed(timed, Knob.STANCE)]
    landing = [*_retimed(timed, Knob.FLIGHT)]
    errors = [failure.verdict.landing_attitude_error_deg or 0.0 for failure in failures]
    slipped = np.median([failure.scenario.friction for failure in failures]) < _SLIPPERY
    first, second = (take_off, landing) if np.median(errors) > _BAD_TAKE_OFF else (landing, take_off)
    shanks_struck = np.mean([failure.verdict.struck_link == "shank" for failure in failures]) > 1 / 2
    if shanks_struck and motion.terrain.is_flat and not motion.steep_shanks:
        yield Change(
            Knob.SHANKS, Direction.MORE, "with steeper shanks at the landing", replace(motion, steep_shanks=True)
        )
    if timed and (stepped := with_steps(timed)):
        yield Change(Knob.STEPS, Direction.MORE, "with a step between the jumps", stepped)
    yield from other_ways(motion)
    yield from (*grip * int(slipped), *first[:2], *second[:2], *first[2:], *second[2:], *grip)


def _as_planned(motion: Motion, plan: Trajectory) -> Motion | None:
    """With the plan's own durations, if they may be changed."""
    phases = plan.meta["motion"]["phase"]
    if len(phases) != len(motion.phases) or any(point.knot is not None for point in motion.waypoints):
        return None
    return motion.retimed([round(phase["duration"] / STEP) for phase in phases])


def _retimed(motion: Motion | None, part: Knob) -> Iterator[Change]:
    """With every jump's `part` made shorter, and then longer."""
    if motion is None:
        return
    knots, feet = np.array([[phase.knots, sum(phase.contacts)] for phase in motion.phases]).T
    flight = (feet == 0) & (knots * STEP > _JUMP)
    before = np.append(flight[1:], False)
    push = before & (feet < 4)
    chosen, factor = {
        Knob.FLIGHT: (flight, 1.1),
        Knob.PUSH: (push, 1.4),
        Knob.STANCE: ((before | np.append(push[1:], False)) & (feet == 4), 1.4),
    }[part]
    for direction, word in ((Direction.LESS, "shorter"), (Direction.MORE, "longer")) if chosen.any() else ():
        scaled = np.where(chosen, np.maximum(np.round(knots * factor**direction.value), 2), knots).astype(int)
        yield Change(part, direction, f"with a {word} {part.name.lower()}", motion.retimed(scaled.tolist()))
