"""From a motion to a trajectory that has passed its audit."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from capriole_common.errors import InputError
from offline.alternation.baselines import rigid_body_and_ik, whole_body_only
from offline.alternation.rounds import alternate, resume
from offline.centroidal.problem import CentroidalProblem
from offline.centroidal_path import CentroidalPath
from offline.changes import ways_past_failures
from offline.grid import Grid
from offline.guess import first_guess
from offline.motion.motion import STEP, Motion
from offline.options import Options
from offline.parts import Planned, Progress, plan_in_parts, with_its_terms
from offline.refusal.advice import advice
from offline.refusal.causes import PlanError, audit_failure, is_near_miss, leap_failure, refuse_impossible, refuse_weak
from offline.refusal.poses import refuse_out_of_reach
from offline.search import Found, Judge, search
from offline.warm_start import on_robot, warm_start
from robots.description import built_in_version
from trajectories.trajectory import Trajectory

_METHODS = {"cen-wbd": alternate, "wbd": whole_body_only, "srbm-ik": rigid_body_and_ik}
_SHORTER = 0.87  # times a flight's chosen duration


def plan(motion: Motion, options: Options, start_from: Trajectory | None = None) -> tuple[Motion, Trajectory]:
    """A plan, and the motion that it is for: `motion`, or another way to its goal.

    It begins from the plan `start_from`, and from nothing if that leads nowhere.
    Raises `PlanError` with a cause and a remedy. It carries the failed trajectory if there is one.
    """

    progress = Progress()

    def plan_way(way: Motion, earlier: Trajectory | None = None) -> Trajectory:
        if way.chosen:
            options.log(f"{'chose' if way is motion else 'trying instead'}: {way.chosen.words}")
        try:
            refuse_out_of_reach(way)
            return attempt(way, options, earlier, progress)
        except (PlanError, InputError) as failure:
            if not earlier:
                progress.note(way, failure)
            raise

    if start_from:
        try:
            return motion, plan_way(motion, start_from)
        except (PlanError, InputError) as failure:
            options.log(f"planning afresh, since the warm start failed: {failure}")
    try:
        return motion, plan_way(motion)
    except (PlanError, InputError):  # the second, if a foot has no foothold
        found = search(Found(motion), lambda best: ways_past_failures(motion, progress), plan_way, Judge())
        if found.plan:
            return found.motion, found.plan
        if described := built_in_version(motion.robot):  # calibration must not lose a plan that worked
            options.log(f"starting instead from the plan for the built-in {described.name}")
            with suppress(PlanError, InputError):
                return motion, plan_way(motion, attempt(on_robot(motion, described), options))
    assert progress.stuck
    way, refusal, place = progress.stuck
    if isinstance(refusal, PlanError) and not refusal.advised:
        quiet, leap = replace(options, log=Options.log), way.chosen and way.chosen.leap
        cause = leap_failure(way, leap) if leap and leap.is_far else refusal
        refusal.args = (f"{cause}. {advice(way, refusal.kind, quiet, partial(attempt, options=quiet), place)}",)
    raise refusal


def attempt(
    motion: Motion, options: Options, start_from: Trajectory | None = None, progress: Progress | None = None
) -> Trajectory:
    """This very motion's plan, or a `PlanError` with a cause."""
    refuse_weak(motion)
    if start_from:
        motion, body = warm_start(motion, start_from)
        trajectory = resume(motion, options, body)
    else:
        motion, trajectory = plan_in_parts(motion, options, _solve, progress or Progress())
    binding = trajectory.meta.pop("binding_limit", None)
    trajectory.meta |= {"method": options.method, "wbd_solver": options.wbd_solver}
    if not trajectory.meta["audit"]["passed"]:
        raise audit_failure(motion, trajectory, binding)
    if motion.chosen:
        trajectory.meta["chosen"] = {"words": motion.chosen.words, **motion.chosen.tables}
    return trajectory


def _solve(motion: Motion, options: Options) -> Planned:
    """The centroidal problem has no legs' mass, so it can choose a flight that the motors just fail to reach."""
    method, (timed, start) = _METHODS[options.method], fix_timing(motion, options)
    plan = method(with_its_terms(timed), options, start)
    if is_near_miss(timed, plan) and (shorter := _with_shorter_flights(motion, timed)):
        options.log("the motors just fall short; trying a shorter flight")
        other = method(with_its_terms(shorter), options, None)
        if other.meta["audit"]["passed"]:
            return shorter, other
    return timed, plan


def _with_shorter_flights(motion: Motion, timed: Motion) -> Motion | None:
    """`timed` has the durations that were chosen for `motion`. None if no flight may be shorter."""
    knots = [
        max(round(_SHORTER * chosen.knots), given.span[0]) if given.span and not any(given.contacts) else chosen.knots
        for given, chosen in zip(motion.phases, timed.phases, strict=True)
    ]
    return motion.retimed(knots) if sum(knots) < timed.intervals else None


def fix_timing(motion: Motion, options: Options) -> tuple[Motion, CentroidalPath | None]:
    """Choose the durations that the motion gives as ranges, by a centroidal solve in which they are variables.

    That solution comes back too, for the next solve to start from.
    """
    if not any(phase.span for phase in motion.phases):
        return motion, None
    options.status("choosing the phases' durations")
    problem = CentroidalProblem(Grid.coarse(motion), first_guess(motion), options)
    solution = problem.solve()
    refuse_impossible(problem)
    knots = problem.knots()
    shown = (count for count, phase in zip(knots, motion.phases, strict=True) if phase.span or not motion.guide)
    options.log(f"durations: {', '.join(f'{count * STEP:.2f}' for count in shown)} s")
    timed = motion.retimed(knots)
    return timed, solution.stretched(motion.phase_ends, timed.phase_ends)
