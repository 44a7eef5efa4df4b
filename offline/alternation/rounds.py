"""Alternate the centroidal and the whole-body optimisation until they agree."""

import math
import time
from typing import Any

from offline.alternation.result import assemble, certify
from offline.alternation.strategy import firm_up, refine, sketch, tighten
from offline.centroidal.problem import CentroidalProblem, follow
from offline.centroidal_path import CentroidalPath
from offline.grid import Grid
from offline.guess import first_guess
from offline.motion.motion import Motion
from offline.options import Options
from offline.refusal.causes import refuse_impossible
from trajectories.trajectory import Trajectory

_MOST_ROUNDS = 5
_PROGRESS = 0.7  # a round that leaves more than this share of the audit's worst failure is the last
_CONSENSUS = 0.004  # the mean residual of a knot, in natural units, under which the two agree


def alternate(motion: Motion, options: Options, start: CentroidalPath | None) -> Trajectory:
    """The last round's trajectory, audited. `meta["rounds"]` has each round's consensus residuals and times.

    `start` is a centroidal solution to begin from, if choosing the durations has given one.
    """
    guess, last = first_guess(motion), options.iterations or _MOST_ROUNDS
    options.status("round 1: centroidal (the first run compiles the solvers)")
    started = time.perf_counter()
    centroidal = CentroidalProblem(Grid.coarse(motion), guess, options)
    reference, binding = centroidal.solve(start=start), refuse_impossible(centroidal)
    del centroidal  # a long motion's takes much memory
    solved, attempt = time.perf_counter(), sketch(motion, reference, options)
    rounds: list[dict[str, Any]] = []
    shortfall = math.inf  # the last audit's worst failure, over its limit
    for number in range(1, last + 1):
        attempt = refine(attempt, reference, options, finish=number > 1 or number == last)
        seen = attempt.body.centroidal(motion.robot)
        trajectory = assemble(motion, attempt.body, seen, reference)
        seconds = {"centroidal_seconds": solved - started, "whole_body_seconds": time.perf_counter() - solved}
        rounds.append(trajectory.residuals() | seconds)
        options.log(describe_round(number, rounds[-1], len(trajectory.t)))

        agreed, stuck = _agree(motion, trajectory), attempt.outlook in ("stuck", "hopeless")
        doubtful = binding is not None or attempt.outlook == "strained"
        worth_an_audit = options.iterations is None and (stuck or (number > 1 and (agreed or doubtful)))
        if worth_an_audit or number == last:
            options.status("audit")
            # No further round can give the last pose more feet.
            failures = [check for check in certify(trajectory, motion.robot).failures if check.name != "final balance"]
            before, shortfall = shortfall, failures[0].value / failures[0].limit if failures else math.inf
            succeeded, given_up = agreed and not failures, failures and (stuck or shortfall > _PROGRESS * before)
            if succeeded or given_up or number == last:
                break
            if failures:
                options.log(f"round {number}: not yet: {failures[0]}")
                attempt = firm_up(attempt)

        options.status(f"round {number + 1}: centroidal")
        started = time.perf_counter()
        reference = follow(motion, guess, seen, options)
        solved, attempt = time.perf_counter(), tighten(attempt, second_round=number == 1)
    trajectory.meta |= {"rounds": rounds, "binding_limit": binding}
    return trajectory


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
