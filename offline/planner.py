"""From a motion to a trajectory that has passed its audit."""

import numpy as np

from offline.alternation.baselines import rigid_body_and_ik, whole_body_only
from offline.alternation.refusal import PlanError, refuse_impossible
from offline.alternation.rounds import alternate
from offline.audit import Audit
from offline.centroidal.problem import CentroidalProblem
from offline.grid import Grid
from offline.guess.from_motion import first_guess
from offline.motion.motion import STEP, Motion
from offline.options import Options
from trajectories.trajectory import Trajectory

_METHODS = {"cen-wbd": alternate, "wbd": whole_body_only, "srbm-ik": rigid_body_and_ik}


def plan(motion: Motion, options: Options) -> Trajectory:
    """Raises `PlanError`, which carries the failed trajectory if there is one."""
    trajectory = _METHODS[options.method](fix_timing(motion, options), options)
    binding = trajectory.meta.pop("binding_limit", None)
    trajectory.meta["method"] = options.method
    verdict = Audit.from_record(trajectory.meta["audit"])
    if not verdict.passed:
        cause = f". Cause: {binding}" if binding else ""
        raise PlanError(f"{motion.source}: the plan {verdict.summary()}{cause}", trajectory, verdict.failures[0].name)
    return trajectory


def fix_timing(motion: Motion, options: Options) -> Motion:
    """Solve the centroidal problem with each free phase's step as a variable, and put the result on the grid."""
    if not any(phase.span for phase in motion.phases):
        return motion
    options.status("choosing the phases' durations")
    problem = CentroidalProblem(Grid.coarse(motion), first_guess(motion), options.nlp, options.cache)
    problem.solve()
    refuse_impossible(motion, problem)
    knots = [
        int(np.clip(round(duration / STEP), *phase.span)) if phase.span else phase.knots
        for phase, duration in zip(motion.phases, problem.durations(), strict=True)
    ]
    chosen = (
        f"{count * STEP:.2f}"
        for count, phase in zip(knots, motion.phases, strict=True)
        if phase.span or not motion.guide
    )
    options.log(f"durations: {', '.join(chosen)} s")
    return motion.retimed(knots)
