"""Plan a motion a part at a time, from each of its rests to the next.

A robot that stands still has nothing to pass on but its pose. So a jump is planned as it would be alone, an ordinary
trot takes few iterations, and the parts before one that fails need not be planned again.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.alternation.result import certify, describe
from offline.guess import key_path
from offline.motion.motion import STEP, Goal, Guide, Motion, Start
from offline.motion.poses import can_stand, standing_rpy
from offline.options import Options
from trajectories.trajectory import INTERVAL_ARRAYS, KNOT_ARRAYS, Trajectory

_ELSEWHERE = 2.0  # leg lengths between two failures, at different obstacles

# A motion with its durations fixed, and its plan.
Planned = tuple[Motion, Trajectory]


@dataclass
class Progress:
    """What the tries at one goal have left."""

    parts: dict[Hashable, Planned] = field(default_factory=dict)
    place: Array | None = None  # x, y of the middle of the last part that was tried
    stuck: tuple[Motion, Exception, Array | None] | None = None  # the first failure at the last place that had one

    def note(self, way: Motion, failure: Exception) -> None:
        before = self.stuck[2] if self.stuck else None
        moved = 0.0 if before is None or self.place is None else np.linalg.norm(self.place - before)
        if not self.stuck or moved > _ELSEWHERE * way.robot.leg_length:
            self.stuck = way, failure, self.place


def plan_in_parts(
    motion: Motion, options: Options, solve: Callable[[Motion, Options], Planned], progress: Progress
) -> Planned:
    """The plan is audited as a whole. If a part fails its own audit, the plan ends with that part."""
    ends, done = [0, *_rests(motion), len(motion.phases)], list[Planned]()
    if len(ends) == 2:
        progress.place = None
        return solve(motion, options)
    for number, (first, last) in enumerate(pairwise(ends), 1):
        start, begins = _end_of(*done[-1]) if done else motion.start, sum(before.intervals for before, _ in done)
        part = replace(_part(motion, first, last), start=start, begins=begins)
        key = part.phases, part.start.joints.tobytes(), part.goal.position.tobytes(), part.goal.rpy.tobytes()
        progress.place = (part.start.position[:2] + part.goal.position) / 2
        if key not in progress.parts:
            progress.parts[key] = solve(part, _labelled(options, f"part {number} of {len(ends) - 1}"))
        done.append(progress.parts[key])
        if not done[-1][1].meta["audit"]["passed"]:
            break
    whole = motion if last == ends[-1] else _part(motion, 0, last)
    timed = whole.retimed([phase.knots for part, _ in done for phase in part.phases])
    return timed, _joined(timed, [plan for _, plan in done])


def with_its_terms(part: Motion) -> Motion:
    """With those of the user's terms that fall within it, on its own clock. Its durations must be fixed."""
    if part.begins is None:
        return part
    spans = [np.round(np.divide(term.during or (0, np.inf), STEP)) - part.begins for term in part.terms]
    terms = [
        replace(term, during=(max(first, 0) * STEP, min(last, part.intervals) * STEP))
        for term, (first, last) in zip(part.terms, spans, strict=True)
        if first < part.intervals and last >= 0
    ]
    return replace(part, terms=tuple(terms))


def _rests(motion: Motion) -> list[int]:
    """The numbers of the phases after which the robot stands still, on ground that has room for its feet."""
    if not motion.guide:
        return []
    xy, rpy = key_path(motion)
    posed = {motion.knot_of(point) for point in motion.waypoints if point.position.size == 3}
    posed.update(*(range(first, knot) for (first, _), (knot, _) in motion.given_footholds.items()))
    return [
        number
        for number, (phase, knot) in enumerate(zip(motion.phases[:-1], motion.phase_ends, strict=False), 1)
        if phase.ends_at_rest and knot not in posed and can_stand(motion.robot, motion.terrain, xy[knot], rpy[knot, 2])
    ]


def _part(motion: Motion, first: int, last: int) -> Motion:
    """The phases from `first` up to `last`. It still has the whole motion's start."""
    begin, end = np.append(0, motion.phase_ends)[[first, last]].tolist()
    (xy, rpy), goal = key_path(motion), motion.goal
    if last < len(motion.phases):
        stated = next((point.rpy for point in motion.waypoints if motion.knot_of(point) == end), None)
        turns = 2 * np.pi * np.round(rpy[end] / (2 * np.pi)) * [1, 1, 0]
        along_ground = standing_rpy(motion.robot, motion.terrain, xy[end], rpy[end, 2]) + turns
        goal = Goal(xy[end], along_ground if stated is None else stated, motion.robot.stand_height)
    waypoints = tuple(
        replace(point, knot=point.knot and point.knot - begin, phase=point.phase and point.phase - first)
        for point in motion.waypoints
        if begin < motion.knot_of(point) < end + bool(point.feet)
    )
    assert motion.guide
    guide = replace(motion.guide, position=xy, rpy=rpy)
    rows = {each.name: getattr(guide, each.name) for each in fields(Guide)}
    guide = replace(guide, **{name: row[begin : end + 1] for name, row in rows.items() if np.ndim(row)})
    standing_jump = not motion.guided[begin + 1 : end].any() and not motion.carried[begin:end].any()
    return replace(
        motion, phases=motion.phases[first:last], goal=goal, waypoints=waypoints, guide=None if standing_jump else guide
    )


def _end_of(part: Motion, plan: Trajectory) -> Start:
    """Its angles keep the whole turns that the robot has made."""
    q, rpy = plan.q[-1], part.goal.rpy
    missed = pin.rpy.matrixToRpy(rotations.matrix(q[3:7])) - rpy
    return Start(q[:3], rpy + (missed + np.pi) % (2 * np.pi) - np.pi, q[7:], speeds=plan.v[-1])


def _labelled(options: Options, label: str) -> Options:
    return replace(
        options,
        log=lambda line: options.log(f"{label}: {line}"),
        status=lambda line: options.status(f"{label}: {line}"),
    )


def _joined(motion: Motion, plans: Sequence[Trajectory]) -> Trajectory:
    arrays: dict[str, Any] = {name: np.concatenate([getattr(plan, name) for plan in plans]) for name in INTERVAL_ARRAYS}
    for name in KNOT_ARRAYS:
        arrays[name] = np.concatenate([getattr(plans[0], name)[:1], *(getattr(plan, name)[1:] for plan in plans)])
    arrays["t"] = np.arange(motion.intervals + 1) * STEP
    arrays["q"][:, 3:7] = rotations.continuous(arrays["q"][:, 3:7], arrays["q"][0, 3:7])
    whole = describe(replace(plans[0], **arrays, meta={}), motion)
    whole.meta |= {"rounds": _summed_rounds(plans), "binding_limit": plans[-1].meta.get("binding_limit")}
    certify(whole, motion.robot)
    return whole


def _summed_rounds(plans: Sequence[Trajectory]) -> list[dict[str, float]]:
    """A part that needed fewer rounds keeps its last residuals through the others, and takes no more time."""
    each, summed = [plan.meta["rounds"] for plan in plans], []
    for number in range(max(map(len, each))):
        idle = {"centroidal_seconds": 0.0, "whole_body_seconds": 0.0}
        rows = [rounds[number] if number < len(rounds) else rounds[-1] | idle for rounds in each]
        summed.append({key: sum(row[key] for row in rows) for key in rows[0]})
    return summed
