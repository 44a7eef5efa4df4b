"""Alternate the centroidal and the whole-body optimisation until they agree."""

import math
import time
from typing import Any

from offline.alternation.result import assemble, certify
from offline.alternation.strategy import Attempt, raise_penalty, refine, sketch, tighten
from offline.audit.report import Check
from offline.centroidal.problem import CentroidalProblem, follow
from offline.centroidal_path import CentroidalPath
from offline.grid import Grid
from offline.guess import first_guess
from offline.motion.motion import Motion
from offline.options import Options
from offline.refusal.causes import SLIGHT, refuse_impossible
from offline.wholebody.solution import WholeBody
from offline.wholebody.weights import FIRST_TRACKING
from trajectories.trajectory import Trajectory

_MOST_ROUNDS = 5
_PROGRESS = 0.7  # a round that leaves more than this share of the audit's worst failure is the last
_CONSENSUS = 0.004  # the mean residual of a knot, in natural units, under which the two agree


def alternate(motion: Motion, options: Options, start: CentroidalPath | None) -> Trajectory:
    """The last round's trajectory, audited. `meta["rounds"]` has each round's consensus residuals and times.

    `start` is a centroidal solution to begin from, if choosing the durations has given one.
    """
    options.status("round 1: centroidal (the first run compiles the solvers)")
    started = time.perf_counter()
    centroidal = CentroidalProblem(Grid.coarse(motion), first_guess(motion), options)
    reference, binding = centroidal.solve(start=start), refuse_impossible(centroidal)
    del centroidal  # a long motion's takes much memory
    solved, attempt = time.perf_counter(), sketch(motion, reference, options)
    doubtful = binding is not None and binding.share > SLIGHT
    trajectory = _rounds(attempt, options, (started, solved), _Referee(motion, options, doubtful))
    trajectory.meta["binding_limit"] = binding
    return trajectory


def resume(motion: Motion, options: Options, body: WholeBody) -> Trajectory:
    """As `alternate`, with the whole-body solution of a nearby motion in place of the first guess and the sketch."""
    options.status("round 1: centroidal")
    started = time.perf_counter()
    reference = follow(motion, first_guess(motion), body.centroidal(motion.robot, motion.learned_forces), options)
    attempt = Attempt(motion, reference, body, FIRST_TRACKING)
    return _rounds(attempt, options, (started, time.perf_counter()), _Referee(motion, options, False))


def _rounds(attempt: Attempt, options: Options, first_times: tuple[float, float], referee: "_Referee") -> Trajectory:
    """From the first centroidal solution on, which began and ended at `first_times`."""
    motion, reference, (started, solved) = attempt.motion, attempt.outline, first_times
    rounds: list[dict[str, Any]] = []
    last = options.iterations or _MOST_ROUNDS
    for number in range(1, last + 1):
        rough = number == 1
        attempt = refine(attempt, reference, options, finish=not rough or number == last)
        seen = attempt.body.centroidal(motion.robot, motion.learned_forces)
        trajectory = assemble(motion, attempt.body, seen, reference)
        seconds = {"centroidal_seconds": solved - started, "whole_body_seconds": time.perf_counter() - solved}
        rounds.append(trajectory.residuals() | seconds)
        options.log(describe_round(number, rounds[-1], len(trajectory.t)))

        if number == last:
            referee.audit(trajectory)
            break
        if options.iterations is None and referee.is_worth_an_audit(rough, attempt, trajectory):
            failure = referee.audit(trajectory)
            if referee.is_final(attempt, trajectory, failure):
                break
            if failure:
                options.log(f"round {number}: not yet: {failure}")
                attempt = raise_penalty(attempt)

        options.status(f"round {number + 1}: centroidal")
        started = time.perf_counter()
        reference = follow(motion, first_guess(motion), seen, options)
        solved, attempt = time.perf_counter(), tighten(attempt, second_round=rough)
    trajectory.meta["rounds"] = rounds
    return trajectory


class _Referee:
    """When the rounds may stop. A motion is `doubtful` if the first centroidal solution passed one of its limits."""

    def __init__(self, motion: Motion, options: Options, doubtful: bool) -> None:
        self._motion, self._status, self._doubtful = motion, options.status, doubtful
        self._shortfall = self._last_shortfall = math.inf  # an audit's worst failure, over its limit

    def is_worth_an_audit(self, rough: bool, attempt: Attempt, trajectory: Trajectory) -> bool:
        """An audit takes time, so it is made only when its answer could end the rounds."""
        if attempt.is_stuck:
            return True
        may_fail = self._doubtful or attempt.outlook == "strained"
        return not rough and (may_fail or _agree(self._motion, trajectory))

    def audit(self, trajectory: Trajectory) -> Check | None:
        """The worst failure that a further round could mend. None can give the last pose more feet."""
        self._status("audit")
        failures = certify(trajectory, self._motion.robot).failures
        worst = next((check for check in failures if check.name != "final balance"), None)
        self._last_shortfall, self._shortfall = self._shortfall, worst.value / worst.limit if worst else math.inf
        return worst

    def is_final(self, attempt: Attempt, trajectory: Trajectory, failure: Check | None) -> bool:
        """A plan that passes is final once the two solutions agree, and one that fails once it stops improving."""
        if failure is None:
            return _agree(self._motion, trajectory)
        return attempt.is_stuck or self._shortfall > _PROGRESS * self._last_shortfall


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
