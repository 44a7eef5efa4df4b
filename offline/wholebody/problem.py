"""The whole-body problem: built once for a motion, and solved in every round against a new reference.

The first solve has far to go, and makes most of the way on a coarse grid.
"""

from dataclasses import replace

import numpy as np

from offline.constraints import limits
from offline.grid import Grid
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import Motion
from offline.options import Options
from offline.wholebody import weights
from offline.wholebody.descent import Descent, Iterate
from offline.wholebody.inverse_kinematics import inverse_kinematics
from offline.wholebody.solution import WholeBody

_EARLY_ITERATIONS, _FIRST_ITERATIONS, _LATER_ITERATIONS = 6, 35, 10
_FIRST_DAMPING, _LATER_DAMPING = 15.0, 30.0
_PROGRESS = 0.85  # a solve that leaves more than this share of a large strain is stuck
_STRAINED, _OVERSTRAINED, _HOPELESS = 2.0, 5.0, 25.0  # tolerances into a margin


class WholeBodyProblem:
    def __init__(self, motion: Motion, options: Options) -> None:
        self.motion, self.options = motion, options
        self.iterations = 0
        self.strain = 0.0  # the most by which the last solution passes a margin, in tolerances
        self.stuck = False  # it is far past a limit, and more solves will not help
        self._strict, self._hopeless = False, False
        self._looseness, self._closeness = 1.0, 1.0  # factors on the tolerances of the first round, and of the next
        self._body: WholeBody | None = None

    @property
    def strained(self) -> bool:
        """The last solution is well into a margin."""
        return self.strain > _STRAINED

    def enforce_true_limits(self) -> None:
        """From now on, back each margin with a much stiffer barrier just inside the limit itself."""
        self._strict = True

    def solve(self, reference: InitialGuess, loosely: bool = False, finish: bool = True) -> WholeBody:
        """Go on from the last solution until the cost settles. The first solve follows its reference `loosely`.

        Without `finish` it may stop sooner, with intervals that only nearly join up: enough for a centroidal solve.
        """
        first = self._body is None
        if self._body is None:
            self._outline = reference
            self._body = self._solve_coarsely(reference)
        if first or loosely:
            tracking = weights.FIRST_TRACKING.scaled(self._looseness)
        else:
            if self.strain < _OVERSTRAINED:
                self._closeness = max(self._closeness * weights.TIGHTENING, weights.TIGHTEST)
            tracking = weights.TRACKING.scaled(self._closeness)
        fine = self._descent(Grid.fine(self.motion))
        fine.aim(self._body, reference, tracking, self._strict, first or loosely)
        fine.descend(1 if self._hopeless else _LATER_ITERATIONS, _LATER_DAMPING, hurry=not finish)
        if finish or self._hopeless:
            fine.polish()
        self.stuck = self._hopeless or (
            self._strict and not first and fine.current.strain > max(2 * _OVERSTRAINED, _PROGRESS * self.strain)
        )
        self._body, self.strain = fine.solution(), fine.current.strain
        if self.strained:
            self.enforce_true_limits()
        return self._body

    def _solve_coarsely(self, reference: InitialGuess) -> WholeBody:
        grid = Grid.coarse(self.motion)
        guess, most = inverse_kinematics(grid, reference), limits.torque(self.motion.robot, self.motion.margins)
        coarse = self._descent(grid)
        coarse.aim(replace(guess, tau=np.clip(guess.tau, -most, most)), reference, weights.FIRST_TRACKING, False, True)
        coarse.descend(_EARLY_ITERATIONS, _FIRST_DAMPING, hurry=True)
        if coarse.current.strain > _OVERSTRAINED:  # the reference asks too much of the legs, so it gives way
            self.enforce_true_limits()
            self._looseness = weights.LOOSENING
            coarse.aim(coarse.solution(), reference, weights.FIRST_TRACKING.scaled(self._looseness), True, True)
        if self._strict or not coarse.done:
            coarse.descend(_FIRST_ITERATIONS, _LATER_DAMPING, hurry=True)
        self._hopeless = coarse.current.strain > _HOPELESS
        return coarse.solution().refined(grid, coarse.current.shots.end)

    def _descent(self, grid: Grid) -> Descent:
        """Made anew for each solve, so that its memory is free while the centroidal problem is solved."""
        return Descent(grid, self._outline, self.options.cache, self._report)

    def _report(self, iterate: Iterate) -> None:
        self.iterations += 1
        self.options.status(f"whole body: iteration {self.iterations}, cost {iterate.cost:.3g}, gap {iterate.gap:.1e}")
