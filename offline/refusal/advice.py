"""Find the nearest motion that can be planned, and say it in the keys of the user's file."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from capriole_common.errors import InputError
from offline.centroidal.problem import CentroidalProblem
from offline.changes import take_offs
from offline.grid import Grid
from offline.guess import first_guess
from offline.motion.motion import STEP, Choice, Motion, Phase
from offline.options import Options
from offline.refusal.causes import SLIGHT, overreach, weakness
from offline.search import Change, Found, Judge, Knob, search
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory

_LONG_FLIGHT = 2.4  # natural units of time
_TIGHTER = 0.9  # a factor on the margins
_MOST_PHASES, _MOST_REACH = 8, 0.97  # of a motion that is tried again with other durations, or with straighter legs
_SHARES = 0.88, 0.7, 0.45  # of a height, a turn or a distance
_MOST_EASINGS = 25  # by the first of those
_IN_A_GAIT = {
    "ground clearance": "Lower the steps, or deepen their treads",
    "motor torque": "Lower the gait's `speed`, or raise its `duty`",
    "motor speed": "Lower the gait's `speed` or `step_height`",
}


def advice(motion: Motion, limit: str | None, options: Options, plan: Callable[[Motion], Trajectory]) -> str:
    """A change that has been seen to work, or else the kind of change that eases `limit`."""
    if weak := weakness(motion, slice(None), 1.0):
        return weak
    if motion.chosen:
        return _first_that_plans(motion, _with_less_in_the_way(motion, motion.chosen), plan) or (
            "No other way to the goal was found: ask for a lower step, a narrower gap or less turn, or write [[phase]]"
        )
    if motion.guide and motion.guide.clip:
        return "Choose other `--frames` of the clip, where it moves less sharply"
    if motion.guided.all():
        return _IN_A_GAIT.get(limit or "", "Lower the gait's `speed`, or shorten its `period`")
    if motion.guide or motion.adrift or len(motion.phases) > _MOST_PHASES:
        return "Plan its parts one at a time, to find the one that asks too much"
    options.status("looking for a remedy")
    if durations := _durations(motion, options):
        return f"Try phases of {durations} s (`duration = [shortest, longest]` lets the planner choose)"
    if found := _first_that_plans(motion, _changes(motion, limit), plan):
        return found
    if any(_asking_less(motion, 0.5)):
        return "No nearby motion was found: ask for much less"
    return "Give it more time, or ease its waypoints"


def _first_that_plans(motion: Motion, changes: Iterator[Change], plan: Callable[[Motion], Trajectory]) -> str | None:
    found = search(Found(motion), lambda best: changes, plan, Judge())
    return f"It plans {found.changes[0].words}" if found.plan else None


def _with_less_in_the_way(motion: Motion, chosen: Choice) -> Iterator[Change]:
    """A goal alone, with a few ever smaller obstacles, from the largest that makes its leaps easy."""

    def eased() -> Iterator[Change]:
        with suppress(InputError):  # the goal or the start no longer has its ground
            for power in range(1, _MOST_EASINGS):
                for words, record in _easier_ground(motion, _SHARES[0] ** power):
                    if (way := next(chosen.ways(record))).chosen and way.chosen.leap.is_easy:
                        yield Change(Knob.TERRAIN, words, words, way)

    return islice(eased(), 0, 2 * len(_SHARES), 2)


def _easier_ground(motion: Motion, share: float) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """The terrain's record with this share of the largest box, stair or gap that lies on the straight way."""
    line, found = np.linspace(motion.start.position[:2], motion.goal.position, 200), []
    for piece in motion.terrain_record:
        if piece["kind"] == "gap":
            key = min((axis for axis in "xy" if axis in piece), key=lambda axis: np.ptp(piece[axis]), default="x")
            first, last = piece.get(key, (0, 0))
            size, value = last - first, [first, round(first + share * (last - first), 2)]
        elif key := {"box": "height", "steps": "rise"}.get(piece["kind"], ""):
            size, value = abs(piece[key]), round(share * piece[key], 2)
        if key and size and np.ptp(terrain_from_record([piece]).height(line)):
            found.append((size, key, value, piece))
    if found:
        _, key, value, largest = max(found, key=lambda each: each[0])
        record = [piece | {key: value} if piece is largest else piece for piece in motion.terrain_record]
        yield f"with the {largest['kind'].removesuffix('s')}'s `{key} = {value}`", record


def _changes(motion: Motion, limit: str | None) -> Iterator[Change]:
    yield from take_offs(motion)
    if limit == "leg reach" and motion.margins.reach < _MOST_REACH:
        straighter = replace(motion, margins=replace(motion.margins, reach=_MOST_REACH))
        words = f"with `reach = {_MOST_REACH}` under [margins], which lets the legs straighten more"
        yield Change(Knob.REACH, _MOST_REACH, words, straighter)
    # Only the likeliest key is tried, since each try takes a plan's time.
    for share in _SHARES:
        yield from islice(_asking_less(motion, share), 1)


def _asking_less(motion: Motion, share: float) -> Iterator[Change]:
    """The motion with one flip fewer, or with this share of its obstacle, of its turn, or of its travel."""
    start, goal = motion.start, motion.goal
    flips, travel = np.round((goal.rpy - start.rpy) / (2 * np.pi)) * [1, 1, 0], goal.position - start.position[:2]
    yaw = np.radians(round(np.degrees(goal.rpy[2] - start.rpy[2]) * share / 5) * 5)

    def turned(rpy: np.ndarray) -> Change:
        written = [round(angle) for angle in np.degrees(rpy)]
        words = f"with `rpy_deg = {written}` under [goal]"
        return Change(Knob.GOAL, tuple(written), words, replace(motion, goal=replace(goal, rpy=rpy)))

    if np.abs(flips).sum() > 1:
        yield turned(goal.rpy - 2 * np.pi * (flips - np.sign(flips) * (np.arange(3) == np.abs(flips).argmax())))
    for words, record in () if motion.terrain.height(start.position[:2]) else _easier_ground(motion, share):
        lower = replace(motion, terrain=terrain_from_record(record), terrain_record=record)
        yield Change(Knob.TERRAIN, words, words, lower)
    if abs(yaw) > 1:
        yield turned(np.append(goal.rpy[:2], start.rpy[2] + yaw))
    if motion.terrain.is_flat and np.linalg.norm(travel) > 0.1 * motion.robot.leg_length:
        nearer = replace(goal, position=start.position[:2] + (shorter := (share * travel).round(2)))
        words = f"with `position = {shorter.tolist()}` under [goal]"
        yield Change(Knob.GOAL, tuple(shorter), words, replace(motion, goal=nearer))


def _durations(motion: Motion, options: Options) -> str | None:
    """The nearest ones that the centroidal problem accepts with ease, if they differ from the motion's."""
    if any(point.knot is not None for point in motion.waypoints):
        return None
    problem = _attempt(replace(motion, phases=tuple(_freed(phase, motion) for phase in motion.phases)), options)
    knots = problem.knots() if problem else None
    if not knots or knots == [phase.knots for phase in motion.phases]:
        return None
    problem = _attempt(motion.retimed(knots), options)
    fits = problem and not overreach(problem) and all(excess.share < SLIGHT for excess in problem.excesses())
    return ", ".join(f"{count * STEP:.2f}" for count in knots) if fits else None


def _freed(phase: Phase, motion: Motion) -> Phase:
    """The phase with a wide range for its duration. A very high jump starts lower: its first guess would hold it up."""
    longest = (
        math.inf if any(phase.contacts) else _LONG_FLIGHT * motion.robot.units.speed / max(motion.gravity, 1e-3) / STEP
    )
    knots = round(min(phase.knots, longest))
    return replace(phase, knots=knots, span=(min(knots, 15), knots + max(knots, 40)))


def _attempt(motion: Motion, options: Options) -> CentroidalProblem | None:
    """The centroidal problem, if it solves. Durations are chosen with tighter margins, to leave room to spare."""
    tighter = {name: _TIGHTER * getattr(motion.margins, name) for name in ("friction", "torque", "voltage")}
    if any(phase.span for phase in motion.phases):
        motion = replace(motion, margins=replace(motion.margins, **tighter))
    try:
        problem = CentroidalProblem(Grid.coarse(motion), first_guess(motion), replace(options, nlp="fatrop"))
        problem.keep_durations()
        problem.solve()
    except InputError:  # no foothold
        return None
    return problem if problem.converged else None
