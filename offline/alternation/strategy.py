"""How the whole-body problem is brought to a solution: four named steps, each from one `Attempt` to the next."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from offline.centroidal_path import CentroidalPath
from offline.constraints import limits
from offline.grid import Grid
from offline.motion.motion import Motion
from offline.options import Options
from offline.wholebody import weights
from offline.wholebody.descent import SETTLED, Descent
from offline.wholebody.fddp import Fddp
from offline.wholebody.gauss_newton import GaussNewton
from offline.wholebody.inverse_kinematics import inverse_kinematics
from offline.wholebody.problem import pose
from offline.wholebody.solution import WholeBody

_SOLVERS: dict[str, type[GaussNewton | Fddp]] = {"riccati": GaussNewton, "fddp": Fddp}
_EARLY_ITERATIONS, _FIRST_ITERATIONS, _LATER_ITERATIONS = 6, 35, 10
_FIRST_DAMPING, _LATER_DAMPING = 15.0, 30.0
_FIRMLY_SETTLED = 0.01  # as `SETTLED`, under firm limits
_PROGRESS = 0.85  # a solve that leaves more than this share of a large violation is stuck
_STRAINED, _OVERSTRAINED, _STUCK, _HOPELESS = 2.0, 5.0, 10.0, 25.0  # tolerances into a margin


@dataclass(frozen=True, eq=False)
class Attempt:
    """A whole-body solution, and how to ask for the next."""

    motion: Motion
    outline: CentroidalPath  # the first round's reference
    body: WholeBody
    tracking: weights.Tracking
    firm: bool = False  # see `problem.pose`
    violation: float = np.inf  # the most by which `body` passes a margin, in tolerances
    outlook: Literal["easy", "strained", "stuck", "hopeless"] = "easy"

    @property
    def is_stuck(self) -> bool:
        return self.outlook in ("stuck", "hopeless")


def sketch(motion: Motion, outline: CentroidalPath, options: Options) -> Attempt:
    """Make most of the way on a coarse grid. If the outline asks too much of the legs, it gives way."""
    grid, most = Grid.coarse(motion), limits.torque(motion.robot, motion.margins)
    guess = inverse_kinematics(grid, outline)
    tracking = weights.SHAPED_TRACKING if motion.ellipsoid else weights.FIRST_TRACKING
    attempt = Attempt(motion, outline, replace(guess, tau=np.clip(guess.tau, -most, most)), tracking)
    solver = _solver(attempt, grid, outline, options)
    done = solver.descend(_EARLY_ITERATIONS, _FIRST_DAMPING, SETTLED, stop_early=True)
    if solver.current.violation > _OVERSTRAINED:
        loose = attempt.tracking.scaled(weights.LOOSENING)
        attempt = raise_penalty(replace(attempt, body=solver.current.solution(), tracking=loose))
        solver, done = _solver(attempt, grid, outline, options), False
    if not done:
        solver.descend(_FIRST_ITERATIONS, _LATER_DAMPING, _FIRMLY_SETTLED if attempt.firm else SETTLED, stop_early=True)
    body = solver.current.solution().refined(grid, solver.current.shots.end)
    return replace(attempt, body=body, outlook="hopeless" if solver.current.violation > _HOPELESS else "easy")


def refine(attempt: Attempt, reference: CentroidalPath, options: Options, finish: bool = True) -> Attempt:
    """Solve on every knot. Without `finish` the intervals may only nearly join up: enough for a centroidal solve."""
    solver, hopeless = _solver(attempt, Grid.fine(attempt.motion), reference, options), attempt.outlook == "hopeless"
    settled = _FIRMLY_SETTLED if attempt.firm else SETTLED
    solver.descend(1 if hopeless else _LATER_ITERATIONS, _LATER_DAMPING, settled, stop_early=not finish)
    if finish or hopeless:
        solver.polish()
    solved = replace(attempt, body=solver.current.solution(), violation=solver.current.violation)
    if hopeless:  # only a plan to show was wanted
        return solved
    if attempt.firm and solved.violation > max(_STUCK, _PROGRESS * attempt.violation):
        return replace(solved, outlook="stuck")
    if solved.violation > _STRAINED:
        return raise_penalty(replace(solved, outlook="strained"))
    return replace(solved, outlook="easy")


def tighten(attempt: Attempt, second_round: bool) -> Attempt:
    """Follow the next reference more closely, so that the two must meet, unless the legs are overstrained."""
    closeness = 1.0 if second_round else attempt.tracking.com / weights.TRACKING.com
    if attempt.violation < _OVERSTRAINED:
        closeness = max(closeness * weights.TIGHTENING, weights.TIGHTEST)
    return replace(attempt, tracking=weights.TRACKING.scaled(closeness))


def raise_penalty(attempt: Attempt) -> Attempt:
    """From now on the true limits are held, whatever becomes of their margins."""
    return replace(attempt, firm=True)


def _solver(attempt: Attempt, grid: Grid, reference: CentroidalPath, options: Options) -> Descent:
    problem = pose(grid, reference, attempt.outline, attempt.tracking, attempt.firm)
    return Descent(_SOLVERS[options.wbd_solver](problem, attempt.body, options))
