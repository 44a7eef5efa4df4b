"""Two simpler planners, to compare with. Each gets the same first guess, limits, margins and solvers as ours."""

import time

from offline.alternation.result import assemble, certify
from offline.alternation.rounds import describe_round
from offline.alternation.strategy import raise_penalty, refine, sketch
from offline.centroidal.problem import CentroidalProblem
from offline.centroidal_path import CentroidalPath
from offline.grid import Grid
from offline.guess import first_guess
from offline.motion.motion import Motion
from offline.options import Options
from offline.refusal.causes import refuse_impossible
from offline.wholebody.inverse_kinematics import inverse_kinematics
from trajectories.trajectory import Trajectory

_WHOLE_BODY_SOLVES = 3


def whole_body_only(motion: Motion, options: Options, start: CentroidalPath | None) -> Trajectory:
    """No centroidal problem: the whole body loosely follows the first guess, which stands in the `cen_` arrays."""
    started, reference = time.perf_counter(), first_guess(motion)
    attempt = sketch(motion, reference, options)
    for _ in range(options.iterations or _WHOLE_BODY_SOLVES):
        attempt = refine(attempt, reference, options)
        trajectory = assemble(motion, attempt.body, attempt.body.centroidal(motion.robot), reference)
        if certify(trajectory, motion.robot).passed or attempt.is_stuck:
            break
        attempt = raise_penalty(attempt)
    return _with_round(trajectory, 0.0, time.perf_counter() - started, options)


def rigid_body_and_ik(motion: Motion, options: Options, start: CentroidalPath | None) -> Trajectory:
    """One centroidal solve with a constant inertia, then inverse kinematics and inverse dynamics."""
    started = time.perf_counter()
    problem = CentroidalProblem(Grid.fine(motion), first_guess(motion), options)
    reference = problem.solve(start=start)
    refuse_impossible(problem)
    solved = time.perf_counter()
    body = inverse_kinematics(Grid.fine(motion), reference)
    trajectory = assemble(motion, body, body.centroidal(motion.robot), reference)
    _with_round(trajectory, solved - started, time.perf_counter() - solved, options)
    certify(trajectory, motion.robot)
    return trajectory


def _with_round(trajectory: Trajectory, centroidal: float, whole_body: float, options: Options) -> Trajectory:
    figures = trajectory.residuals() | {"centroidal_seconds": centroidal, "whole_body_seconds": whole_body}
    options.log(describe_round(1, figures, len(trajectory.t)))
    trajectory.meta["rounds"] = [figures]
    return trajectory
