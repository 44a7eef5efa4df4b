"""Find the nearest motion that can be planned, and say it in the keys of the user's file."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from offline.centroidal.problem import CentroidalProblem
from offline.changes import take_offs
from offline.farthest import Bracket, farthest
from offline.grid import Grid
from offline.guess import first_guess, key_path
from offline.motion.motion import STEP, Choice, Motion, Phase
from offline.options import Options
from offline.refusal.causes import SLIGHT, PlanError, overreach, weakness
from offline.search import Change, Found, Judge, Knob, search
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory

_LONG_FLIGHT = 2.4  # natural units of time
_TIGHTER = 0.9  # a factor on the margins
_MOST_PHASES, _MOST_REACH = 8, 0.97  # of a motion that is tried again with other durations, or with straighter legs
_MOST_FALLS = 4  # ever smaller sizes that are tried, before giving up
_NEARBY = 3.0  # leg lengths from a failure, to the obstacle that is blamed
_LEAST_TURN = 65.0  # degrees: a smaller turn is not what a jump is refused for
_EASING, _MOST_EASINGS, _GOAL_TRIES = 0.88, 25, 3  # a factor on a goal's obstacle; its highest power; the plans tried
_IN_A_GAIT = {
    "ground clearance": "Lower the steps, or deepen their treads",
    "friction": "Lower the gait's `speed`, or give the ground more `friction`",
    "motor torque": "Lower the gait's `speed`, or raise its `duty`",
    "motor speed": "Lower the gait's `speed` or `step_height`",
}


class _Dial(NamedTuple):
    """One number of a motion."""

    size: float
    resized: Callable[[float], tuple[str, Any]]  # another size in words, and the motion or the terrain with it


def advice(
    motion: Motion,
    limit: str | None,
    options: Options,
    plan: Callable[[Motion], Trajectory],
    place: Array | None = None,
) -> str:
    """A change that has been seen to work, or else the kind of change that eases `limit`. `place` is where it binds."""
    if weak := weakness(motion, slice(None), 1.0):
        return weak
    if not options.advises:
        return ""
    if motion.chosen:
        if easy := _first_that_plans(motion, _with_less_in_the_way(motion, motion.chosen, place), plan):
            return f"`capriole limit` finds the most that it can do. {easy}"
        return (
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
    if not (dial := next(_dials(motion), None)):
        return "Give it more time, or ease its waypoints"

    def landing(smaller: Motion) -> Trajectory:
        return options.landed(smaller, plan(smaller)) if options.landed else plan(smaller)

    # Only the likeliest key is tried, since each try takes a plan's time.
    bracket = Bracket(dial.size, _MOST_FALLS, refused={dial.size: PlanError("")}, log=options.status)
    most = farthest(motion, dial.resized, landing, bracket).changes
    return f"It plans {most[-1].words}, which is the most" if most else "No nearby motion was found: ask for much less"


def _first_that_plans(motion: Motion, changes: Iterator[Change], plan: Callable[[Motion], Trajectory]) -> str | None:
    found = search(Found(motion), lambda best: changes, plan, Judge())
    return f"It plans {found.changes[0].words}" if found.plan else None


def _with_less_in_the_way(motion: Motion, chosen: Choice, place: Array | None) -> Iterator[Change]:
    """A goal alone, with a few ever smaller obstacles, from the largest that makes its leaps easy."""

    def eased() -> Iterator[Change]:
        with suppress(InputError):  # the goal or the start no longer has its ground
            for obstacle, power in product(_largest_obstacle(motion, place), range(1, _MOST_EASINGS)):
                words, record = obstacle.resized(round(obstacle.size * _EASING**power, 2))
                if (way := next(chosen.ways(record))).chosen and way.chosen.leap.is_easy:
                    yield Change(Knob.TERRAIN, words, words, way)

    return islice(eased(), 0, 2 * _GOAL_TRIES, 2)


def _largest_obstacle(motion: Motion, place: Array | None = None) -> list[_Dial]:
    """The box, stair or gap on the way, by that place, if there is one. Resizing it gives the terrain's record."""
    path, found = key_path(motion)[0], []
    line = np.linspace(path[:-1], path[1:], 10).reshape(-1, 2)
    if place is not None:
        line = line[np.linalg.norm(line - place, axis=1) < _NEARBY * motion.robot.leg_length]

    def resized(piece: dict[str, Any], key: str, size: float) -> tuple[str, list[dict[str, Any]]]:
        value = [piece[key][0], round(piece[key][0] + size, 6)] if key in "xy" else math.copysign(size, piece[key])
        record = [piece | {key: value} if other is piece else other for other in motion.terrain_record]
        return f"with the {piece['kind'].removesuffix('s')}'s `{key} = {value}`", record

    for piece in motion.terrain_record:
        if piece["kind"] == "gap":
            key = min((axis for axis in "xy" if axis in piece), key=lambda axis: np.ptp(piece[axis]), default="x")
            size = float(np.ptp(piece.get(key, 0)))
        elif key := {"box": "height", "steps": "rise"}.get(piece["kind"], ""):
            size = abs(piece[key])
        if key and size and np.ptp(terrain_from_record([piece]).height(line)):
            found.append(_Dial(size, partial(resized, piece, key)))
    return sorted(found, key=lambda dial: -dial.size)[:1]


def _changes(motion: Motion, limit: str | None) -> Iterator[Change]:
    yield from take_offs(motion)
    if limit == "leg reach" and motion.margins.reach < _MOST_REACH:
        straighter = replace(motion, margins=replace(motion.margins, reach=_MOST_REACH))
        words = f"with `reach = {_MOST_REACH}` under [margins], which lets the legs straighten more"
        yield Change(Knob.REACH, _MOST_REACH, words, straighter)
    flips = np.round((motion.goal.rpy - motion.start.rpy) / (2 * np.pi)) * [1, 1, 0]
    if np.abs(flips).sum() > 1:
        single = np.sign(flips) * (np.arange(3) == np.abs(flips).argmax())
        yield Change(
            Knob.GOAL, "one flip", *_turned(motion, np.degrees(motion.goal.rpy - 2 * np.pi * (flips - single)))
        )


def _turned(motion: Motion, rpy_deg: Array) -> tuple[str, Motion]:
    written = ", ".join(f"{angle:g}" for angle in rpy_deg.round(6) + 0.0)
    return f"with `rpy_deg = [{written}]` under [goal]", replace(
        motion, goal=replace(motion.goal, rpy=np.radians(rpy_deg))
    )


def _dials(motion: Motion) -> Iterator[_Dial]:
    """Its obstacle, its turn and its travel, as far as it has them."""
    start, goal = motion.start, motion.goal
    turn, travel = np.degrees(goal.rpy[2] - start.rpy[2]), goal.position - start.position[:2]

    def on_other_ground(obstacle: _Dial, size: float) -> tuple[str, Motion]:
        words, record = obstacle.resized(size)
        return words, replace(motion, terrain=terrain_from_record(record), terrain_record=record)

    def turning(size: float) -> tuple[str, Motion]:
        return _turned(
            motion, np.append(np.degrees(goal.rpy[:2]), np.degrees(start.rpy[2]) + math.copysign(size, turn))
        )

    def going(size: float) -> tuple[str, Motion]:
        shorter = (size * travel / np.linalg.norm(travel)).round(4) + 0.0
        nearer = replace(goal, position=start.position[:2] + shorter)
        return f"with `position = {shorter.tolist()}` under [goal]", replace(motion, goal=nearer)

    for obstacle in () if motion.terrain.height(start.position[:2]) else _largest_obstacle(motion):
        yield _Dial(obstacle.size, partial(on_other_ground, obstacle))
    if abs(turn) > _LEAST_TURN:
        yield _Dial(abs(turn), turning)
    if motion.terrain.is_flat and np.linalg.norm(travel) > 0.1 * motion.robot.leg_length:
        yield _Dial(float(np.linalg.norm(travel)), going)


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
