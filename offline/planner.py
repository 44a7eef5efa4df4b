"""From a motion to a trajectory that has passed its audit."""

from dataclasses import replace
from itertools import chain, islice

from capriole_common.errors import InputError
from offline.alternation.baselines import rigid_body_and_ik, whole_body_only
from offline.alternation.rounds import alternate
from offline.centroidal.problem import CentroidalProblem
from offline.centroidal_path import CentroidalPath
from offline.grid import Grid
from offline.guess import first_guess
from offline.motion.motion import STEP, Motion
from offline.options import Options
from offline.refusal.advice import advice
from offline.refusal.causes import PlanError, audit_failure, leap_failure, refuse_impossible, refuse_weak
from offline.refusal.poses import refuse_out_of_reach
from trajectories.trajectory import Trajectory

_METHODS = {"cen-wbd": alternate, "wbd": whole_body_only, "srbm-ik": rigid_body_and_ik}


def plan(motion: Motion, options: Options) -> tuple[Motion, Trajectory]:
    """A plan, and the motion that it is for: `motion`, or another way to its goal.

    Raises `PlanError` with a cause and a remedy. It carries the failed trajectory if there is one.
    """
    refusals: list[PlanError | InputError] = []
    far = motion.chosen.leap if motion.chosen and motion.chosen.leap.is_far else None
    options = replace(options, patient=options.patient and not far)
    for way in chain([motion], islice(motion.chosen.ways(motion.terrain_record), 1, None) if motion.chosen else ()):
        if way.chosen:
            options.log(f"{'trying instead' if refusals else 'chose'}: {way.chosen.words}")
        try:
            refuse_out_of_reach(way := replace(way, terms=motion.terms))
            return way, attempt(way, options)
        except (PlanError, InputError) as refusal:  # the second, if a foot has no foothold
            refusals.append(refusal)
    first, quiet = refusals[0], replace(options, log=Options.log, patient=False)
    if isinstance(first, PlanError) and not first.advised:
        cause = leap_failure(motion, far) if far else first
        first.args = (f"{cause}. {advice(motion, first.kind, quiet, lambda changed: attempt(changed, quiet))}",)
    raise first


def attempt(motion: Motion, options: Options) -> Trajectory:
    """This very motion's plan, or a `PlanError` with a cause."""
    refuse_weak(motion)
    motion, start = fix_timing(motion, options)
    trajectory = _METHODS[options.method](motion, options, start)
    binding = trajectory.meta.pop("binding_limit", None)
    trajectory.meta |= {"method": options.method, "wbd_solver": options.wbd_solver}
    if not trajectory.meta["audit"]["passed"]:
        raise audit_failure(motion, trajectory, binding)
    if motion.chosen:
        trajectory.meta["chosen"] = {"words": motion.chosen.words, **motion.chosen.tables}
    return trajectory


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
