"""The whole-body problem: built once for a motion, and solved in every round against a new reference.

The first solve, which has far to go, works on a coarse grid. Every later one works on all of the motion's knots.
"""

from dataclasses import replace

import numpy as np

from capriole_common import rotations
from offline.constraints import limits
from offline.grid import Grid
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import Motion
from offline.options import Options
from offline.wholebody import weights
from offline.wholebody.descent import Descent, Iterate
from offline.wholebody.inverse_kinematics import inverse_kinematics
from offline.wholebody.solution import WholeBody

_FIRST_ITERATIONS, _LATER_ITERATIONS = 30, 10
_FIRST_DAMPING, _LATER_DAMPING = 15.0, 30.0
_STRAINED = 2.0  # tolerances into a margin


class WholeBodyProblem:
    def __init__(self, motion: Motion, options: Options) -> None:
        self.motion, self.options = motion, options
        self.iterations = 0
        self.strained = False  # the last solution is well into a margin
        self._strict, self._closeness = False, 1.0

    def enforce_true_limits(self) -> None:
        """From now on, back each margin with a much stiffer barrier just inside the limit itself."""
        self._strict = True

    def solve_roughly(self, reference: InitialGuess) -> WholeBody:
        """The first solve. Its intervals join up nearly, which is enough for the next centroidal solve."""
        robot, grid = self.motion.robot, Grid.coarse(self.motion)
        end = reference.com[-1] - rotations.matrix(reference.orientation[-1]) @ reference.com_body[-1]
        guess, most = inverse_kinematics(grid, reference), limits.torque(robot, self.motion.margins)
        coarse = Descent(grid, end[2], self.options.cache, self._report)
        coarse.aim(replace(guess, tau=np.clip(guess.tau, -most, most)), reference, weights.FIRST_TRACKING, False)
        coarse.descend(_FIRST_ITERATIONS, _FIRST_DAMPING)
        self.strained = coarse.current.strain > _STRAINED
        self._body = coarse.solution().refined(grid, coarse.current.shots.end)
        self._fine = Descent(Grid.fine(self.motion), end[2], self.options.cache, self._report)
        return self._body

    def solve(self, reference: InitialGuess, loosely: bool = False) -> WholeBody:
        """Go on from the last solution until the cost settles and the intervals join up."""
        tracking = weights.FIRST_TRACKING if loosely else weights.TRACKING.scaled(self._closeness)
        if not (loosely or self.strained):
            self._closeness = max(self._closeness * weights.TIGHTENING, weights.TIGHTEST)
        self._fine.aim(self._body, reference, tracking, self._strict)
        self._fine.descend(_LATER_ITERATIONS, _LATER_DAMPING)
        self._fine.polish()
        self._body, self.strained = self._fine.solution(), self._fine.current.strain > _STRAINED
        return self._body

    def _report(self, iterate: Iterate) -> None:
        self.iterations += 1
        self.options.status(f"whole body: iteration {self.iterations}, cost {iterate.cost:.3g}, gap {iterate.gap:.1e}")
