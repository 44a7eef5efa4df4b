"""Alternate the centroidal and the whole-body optimisation until they agree."""

import math
import time
from typing import Any

from offline.alternation.refusal import refuse_impossible
from offline.alternation.result import assemble, certify
from offline.centroidal.problem import CentroidalProblem, follow
from offline.grid import Grid
from offline.guess.from_motion import first_guess
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import Motion
from offline.options import Options
from offline.wholebody.problem import WholeBodyProblem
from trajectories.trajectory import Trajectory

_MOST_ROUNDS = 5
_PROGRESS = 0.7  # a round that leaves more than this share of the audit's worst failure is the last
_CONSENSUS = 0.004  # the mean residual of a knot, in natural units, under which the two agree


def alternate(motion: Motion, options: Options, start: InitialGuess | None) -> Trajectory:
    """The last round's trajectory, audited. `meta["rounds"]` has each round's consensus residuals and times.

    `start` is a centroidal solution to begin from, if choosing the durations has given one.
    """
    started, guess, whole_body = time.perf_counter(), first_guess(motion), WholeBodyProblem(motion, options)
    seen: InitialGuess | None = None  # the last whole-body solution
    rounds: list[dict[str, Any]] = []
    last, excess = options.iterations or _MOST_ROUNDS, math.inf
    while True:
        number = len(rounds) + 1
        options.status(f"round {number}: centroidal" + ("" if seen else " (the first run compiles its derivatives)"))
        if seen:
            reference = follow(motion, guess, seen, options.nlp, options.cache)
        else:
            centroidal = CentroidalProblem(Grid.coarse(motion), guess, options.nlp, options.cache)
            reference, binding = centroidal.solve(start=start), refuse_impossible(centroidal, options)
            del centroidal  # a long motion's takes much memory
        solved = time.perf_counter()
        body = whole_body.solve(reference, finish=number > 1 or number == last)
        seen = body.centroidal(motion.robot)
        trajectory = assemble(motion, body, seen, reference)
        seconds = {"centroidal_seconds": solved - started, "whole_body_seconds": time.perf_counter() - solved}
        rounds.append(trajectory.residuals() | seconds)
        options.log(describe_round(number, rounds[-1], len(trajectory.t)))

        agreed, doubtful = _agree(motion, trajectory), binding is not None or whole_body.strained
        decisive = whole_body.stuck or (number > 1 and (agreed or doubtful))
        if number == last or (decisive and options.iterations is None):
            options.status("audit")
            # No further round can give the last pose more feet.
            failures = [check for check in certify(trajectory, motion.robot).failures if check.name != "final balance"]
            before, excess = excess, failures[0].value / failures[0].limit if failures else math.inf
            if number == last or ((whole_body.stuck or excess > _PROGRESS * before) if failures else agreed):
                trajectory.meta |= {"rounds": rounds, "binding_limit": binding}
                return trajectory
            if failures:
                options.log(f"round {number}: not yet: {failures[0]}")
                whole_body.enforce_true_limits()
        started = time.perf_counter()


def describe_round(number: int, figures: dict[str, Any], knots: int) -> str:
    """For people: the mean distance between the two solutions, where `figures` has the sums over the knots."""
    com, foot = (1e3 * figures[name] / count for name, count in (("com", knots), ("feet", 4 * knots)))
    return (
        f"round {number}: residuals (mean gap between the two solutions): CoM {com:.1f} mm, feet {foot:.1f} mm "
        f"({figures['centroidal_seconds'] + figures['whole_body_seconds']:.1f} s)"
    )


def _agree(motion: Motion, trajectory: Trajectory) -> bool:
    unit, residuals = motion.robot.units, trajectory.residuals()
    scaled = (
        residuals["com"] / unit.length,
        residuals["feet"] / unit.length / 2,
        residuals["angular_momentum"] / unit.angular_momentum,
    )
    return max(scaled) < _CONSENSUS * len(trajectory.t)
