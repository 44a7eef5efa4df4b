"""The whole-body problem: built once for a motion, and solved in every round against a new reference.

It is multiple shooting with Gauss–Newton steps, Levenberg–Marquardt damping and a filter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.constraints import limits
from offline.constraints.footholds import find_footholds
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import STEP, Motion
from offline.wholebody import anchors, weights
from offline.wholebody.affine import ANGLES, INPUT, STATE, VALUE, WIDTH, Rows, join
from offline.wholebody.barriers import BARRIERS, gentleness, true_limits
from offline.wholebody.inverse_kinematics import inverse_kinematics
from offline.wholebody.points import points_of
from offline.wholebody.shooting import Shooter, Shots
from offline.wholebody.solution import WholeBody
from offline.wholebody.step import add_squares, newton_step

_LONGEST_STEP = 0.6  # rad, of any joint or of the trunk
_ROUGH, _JOINED = 0.05, 5e-4  # the largest gap, in natural units: tolerated on the way, and at the end
_SETTLED = 0.03  # of the cost: a smaller change is not worth another iteration
_FIRST_ITERATIONS, _LATER_ITERATIONS, _POLISH_ITERATIONS = 30, 10, 6
# Gauss–Newton misses the dynamics' curvature, and with less damping its steps overshoot.
_LEAST_DAMPING, _FIRST_DAMPING, _LATER_DAMPING, _MOST_DAMPING = 6.0, 15.0, 30.0, 3000.0
_HUBER = 10.0  # tolerances
_STRAINED = 2.0  # tolerances into a margin


@dataclass(frozen=True, eq=False)
class Iterate:
    shots: Shots
    squares: Rows  # equalities and the costs that are not Crocoddyl's
    barriers: Rows
    cost: float  # with the barriers, without the equalities
    error: float  # of the gaps and the equalities together
    gap: float  # the largest


class WholeBodyProblem:
    def __init__(self, motion: Motion, reference: InitialGuess) -> None:
        """`reference` is the first one, which also gives the initial guess."""
        self.motion, self.shooter = motion, Shooter(motion)
        self.iterations = 0
        guess, most = inverse_kinematics(motion, reference), limits.torque(motion)
        self._x, self._tau = np.hstack([guess.q, guess.v]), np.clip(guess.tau, -most, most)
        self._goal_height = float(
            (reference.com[-1] - rotations.matrix(reference.orientation[-1]) @ reference.com_body[-1])[2]
        )
        self._footholds: anchors.Footholds = {}
        unit = motion.robot.units
        self._scale = np.repeat([unit.length, 1, unit.speed, unit.rate], [3, 15, 3, 15])
        steps = np.repeat([weights.STEP_ANGLE, weights.STEP_SPEED], 18) * self._scale
        self._damping = STEP * np.concatenate([steps, [np.inf], np.full(12, weights.STEP_TORQUE * unit.torque)]) ** -2.0
        self._strict, self.strained, self._closeness = False, False, 1.0

    def enforce_true_limits(self) -> None:
        """From now on, back each margin with a much stiffer barrier just inside the limit itself."""
        self._strict = True

    def solve(self, reference: InitialGuess, progress: Callable[[str], None], loosely: bool = False) -> WholeBody:
        """Descend until the cost settles, then close what is left of the gaps with ever shorter steps."""
        first = loosely or not self.iterations
        self.shooter.track(reference, weights.FIRST_TRACKING if first else weights.TRACKING.scaled(self._closeness))
        if not (first or self.strained):
            self._closeness = max(self._closeness * weights.TIGHTENING, weights.TIGHTEST)
        self._footholds = {
            key: found for key, found in find_footholds(self.motion, reference.foot).items() if key[0] > 0
        }
        current, damping = self._evaluate(self._x, self._tau), _FIRST_DAMPING if first else _LATER_DAMPING
        for _ in range(_FIRST_ITERATIONS if first else _LATER_ITERATIONS):
            before, (current, length) = current.cost, self._advance(current, damping, progress)
            if length == 0 and damping == _MOST_DAMPING:
                break
            damping = max(damping / 3, _LEAST_DAMPING) if length == 1 else min(damping * 4, _MOST_DAMPING)
            if length == 1 and abs(current.cost - before) < _SETTLED * before and current.gap < _ROUGH:
                break
        for _ in range(_POLISH_ITERATIONS):
            if current.gap < _JOINED:
                break
            damping = min(6 * max(damping, _LATER_DAMPING / 3), _MOST_DAMPING)
            current, _ = self._advance(current, damping, progress)
        self._x, self._tau = current.shots.x, current.shots.tau
        self.strained = bool(current.barriers.value.max(initial=0) > _STRAINED)
        return self._solution(current.shots)

    def _advance(self, current: Iterate, damping: float, progress: Callable[[str], None]) -> tuple[Iterate, float]:
        """Take the longest share of the step that lowers the cost or the error. Zero means that none does."""
        self.iterations += 1
        progress(f"whole body: iteration {self.iterations}, cost {current.cost:.3g}, gap {current.gap:.1e}")
        shots = current.shots
        hessian = shots.hessian.copy()
        hessian[:, range(WIDTH), range(WIDTH)] += damping * self._damping
        add_squares(hessian, current.squares)
        try:
            step = newton_step(hessian, shots.following, current.barriers, _SETTLED * current.cost)
        except np.linalg.LinAlgError:
            return current, 0.0
        if not np.isfinite(step).all():
            return current, 0.0
        length = min(1.0, _LONGEST_STEP / max(np.abs(step[:, 3 : ANGLES.stop]).max(), 1e-9))
        for _ in range(3):
            trial = self._evaluate(
                self.shooter.move(shots.x, length * step[:, STATE]), shots.tau + length * step[:-1, INPUT]
            )
            if trial.error < (1 - length / 10) * current.error or (
                trial.cost < current.cost and trial.gap < max(_ROUGH, current.gap)
            ):
                return trial, length
            length /= 2.5 if damping < _MOST_DAMPING else 6
        return current, 0.0

    def _evaluate(self, x: Array, tau: Array) -> Iterate:
        motion = self.motion
        shots, points = self.shooter.shoot(x, tau), points_of(motion.robot, x[:, :19])
        limiting = (*BARRIERS, true_limits) if self._strict else BARRIERS
        edges = anchors.patch_edges(motion, points, self._footholds)
        barriers = join([*edges, *(part for limit in limiting for part in limit(motion, shots, points))])
        # Far past a limit the cost grows in proportion, not as a square, so that one bad knot cannot wreck the rest.
        overshoot = np.maximum(barriers.value, 0)
        easing = _HUBER / np.maximum(overshoot, _HUBER)
        barriers.affine[easing < 1] *= np.sqrt(easing[easing < 1, None])
        equalities = join(
            [*anchors.footholds(motion, points, self._footholds), *anchors.poses(motion, x, self._goal_height)]
        )
        style = join(list(gentleness(motion, shots, points)))
        gaps = shots.following[..., VALUE] / self._scale
        return Iterate(
            shots=shots,
            squares=join([equalities, style]),
            barriers=barriers,
            cost=shots.cost + (np.sum(overshoot**2 * easing * (2 - easing)) + np.sum(style.value**2)) / 2,
            error=float(np.hypot(np.linalg.norm(gaps), weights.POSITION * np.linalg.norm(equalities.value))),
            gap=float(np.abs(gaps).max()),
        )

    def _solution(self, shots: Shots) -> WholeBody:
        q = shots.x[:, :19].copy()
        q[:, 3:7] = rotations.continuous(q[:, 3:7], q[0, 3:7])
        impulse = np.zeros((len(q), 4, 3))
        for knot, affine in shots.impulse.items():
            impulse[knot] = affine[..., VALUE]
        return WholeBody(q, shots.x[:, 19:], shots.tau, shots.force[:, 1, ..., VALUE].copy(), impulse)
