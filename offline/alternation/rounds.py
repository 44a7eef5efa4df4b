"""Alternate the centroidal and the whole-body optimisation until they agree."""

import time
from typing import Any

from offline.alternation.refusal import refuse_impossible
from offline.alternation.result import assemble, certify
from offline.centroidal.problem import CentroidalProblem
from offline.grid import Grid
from offline.guess.from_motion import first_guess
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import Motion
from offline.options import Options
from offline.wholebody.problem import WholeBodyProblem
from trajectories.trajectory import Trajectory

_MOST_ROUNDS = 5
_CONSENSUS = 0.004  # the mean residual of a knot, in natural units, under which the two agree


def alternate(motion: Motion, options: Options) -> Trajectory:
    """The last round's trajectory, audited. `meta["rounds"]` has each round's residuals and times."""
    started = time.perf_counter()
    options.status("centroidal: building (the first run compiles its derivatives)")
    guess = first_guess(motion)
    centroidal = CentroidalProblem(Grid.coarse(motion), guess, options.nlp, options.cache)
    whole_body = WholeBodyProblem(motion, options)
    seen: InitialGuess | None = None
    rounds: list[dict[str, Any]] = []
    last = options.iterations or _MOST_ROUNDS
    while True:
        number = len(rounds) + 1
        options.status(f"round {number}: centroidal")
        if number == 2:
            centroidal = CentroidalProblem(Grid.fine(motion), guess, options.nlp, options.cache, first=False)
        reference = centroidal.solve(seen)
        if number == 1:
            binding = refuse_impossible(motion, centroidal)
        solved = time.perf_counter()
        if number == 1:
            body = whole_body.solve_roughly(reference)
        if number > 1 or number == last:
            body = whole_body.solve(reference, loosely=number == 1)
        seen = body.centroidal(motion.robot)
        trajectory = assemble(motion, body, seen, reference)
        seconds = {"centroidal_seconds": solved - started, "whole_body_seconds": time.perf_counter() - solved}
        rounds.append(trajectory.residuals() | seconds)
        options.log(describe_round(number, rounds[-1]))

        if number == last or (number > 1 and _agree(motion, trajectory) and options.iterations is None):
            options.status("audit")
            verdict = certify(trajectory, motion.robot)
            if not verdict.passed and number < last:
                options.log(f"round {number}: not yet: {verdict.failures[0]}")
            if verdict.passed or number == last:
                trajectory.meta |= {"rounds": rounds, "binding_limit": binding}
                return trajectory
        if whole_body.strained or "audit" in trajectory.meta:
            whole_body.enforce_true_limits()
        started = time.perf_counter()


def describe_round(number: int, figures: dict[str, Any]) -> str:
    return (
        "round {}: residuals CoM {com:.3g} m, feet {feet:.3g} m, angular momentum {angular_momentum:.3g} N·m·s "
        "(centroidal {centroidal_seconds:.1f} s, whole body {whole_body_seconds:.1f} s)"
    ).format(number, **figures)


def _agree(motion: Motion, trajectory: Trajectory) -> bool:
    unit, residuals = motion.robot.units, trajectory.residuals()
    scaled = (
        residuals["com"] / unit.length,
        residuals["feet"] / unit.length / 2,
        residuals["angular_momentum"] / unit.angular_momentum,
    )
    return max(scaled) < _CONSENSUS * len(trajectory.t)
