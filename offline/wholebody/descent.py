"""Minimise the whole-body cost on one grid: multiple shooting, with damped Gauss–Newton steps and a filter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.grid import Grid
from offline.guess.initial_guess import InitialGuess
from offline.options import Cache
from offline.wholebody import anchors, weights
from offline.wholebody.barriers import barriers, gentleness, overspeed
from offline.wholebody.collisions import room_to_sink
from offline.wholebody.linearisation import Linearisation
from offline.wholebody.points import points_of
from offline.wholebody.riccati import Quadratic, native
from offline.wholebody.rows import INPUT, STATE, Rows, join
from offline.wholebody.shooting import Shooter, Shots
from offline.wholebody.solution import WholeBody
from offline.wholebody.step import newton_step

_LONGEST_STEP = 0.6  # rad, of any joint or of the trunk
_ROUGH, _JOINED = 0.2, 5e-4  # the largest gap, in natural units: tolerated on the way, and at the end
_NEARLY_JOINED, _EASY = 0.01, 1.0  # that gap, and tolerances into a margin, at which there is no more to fear
_SETTLED, _STRAINED_SETTLED = 0.03, 0.01  # of the cost: a smaller change is not worth another iteration
_POLISH_ITERATIONS = 6
# Gauss–Newton misses the dynamics' curvature, and with less damping its steps overshoot.
_LEAST_DAMPING, _POLISH_DAMPING, _MOST_DAMPING = 6.0, 60.0, 3000.0
_WILD = 6.0  # a step that multiplies the cost by more has met a singularity
_HUBER = 10.0  # tolerances


@dataclass(frozen=True, eq=False)
class Iterate:
    shots: Shots
    squares: list[Rows]  # equalities, and the costs that are not Crocoddyl's
    barriers: list[Rows]
    cost: float  # with the barriers, without the equalities
    error: float  # of the gaps and the equalities together
    gap: float  # the largest
    strain: float  # the most by which a barrier is passed, in tolerances


class Descent:
    """Holds the iterate, `current`, from one `aim` to the next.

    `outline`, the first round's reference, fixes the height of the goal and the way in which the trunk turns.
    """

    def __init__(
        self, grid: Grid, outline: InitialGuess, cache: Cache | None, progress: Callable[[Iterate], None]
    ) -> None:
        self.grid, self.shooter = grid, Shooter(grid)
        end = outline.com[-1] - rotations.matrix(outline.orientation[-1]) @ outline.com_body[-1]
        self._goal_height, self._attitude = float(end[2]), outline.orientation[grid.knots]
        self._library, self._progress = native(cache), progress
        self._linear, self._linearised = Linearisation(self.shooter), False
        unit = grid.motion.robot.units
        self._scale = np.repeat([unit.length, 1, unit.speed, unit.rate], [3, 15, 3, 15])
        steps = np.repeat([weights.STEP_ANGLE, weights.STEP_SPEED], 18) * self._scale
        steps = np.append(steps, np.full(12, weights.STEP_TORQUE * unit.torque))
        self._damping = np.append(grid.steps, grid.steps[-1])[:, None] * steps**-2.0
        self._damping[-1, INPUT] = 0
        # The weight of the change in torque from the interval before.
        same = ~grid.touchdown[1:-1].any(axis=1)
        weight = 2 * same / (grid.steps[1:] + grid.steps[:-1]) / (weights.TORQUE_RATE * unit.torque * unit.rate) ** 2
        self._smoothing = np.repeat(np.append(0, weight)[:, None], 12, axis=1)

    def aim(
        self, start: WholeBody, reference: InitialGuess, tracking: weights.Tracking, strict: bool, first_round: bool
    ) -> None:
        """Start from `start`, and track `reference`. With `strict`, stiff barriers back the margins."""
        self.shooter.track(reference, tracking)
        self._patches, self._strict = (
            anchors.Patches.near(self.grid, reference, first_round),
            strict,
        )
        self.current, self._linearised = self._evaluate(np.hstack([start.q, start.v]), start.tau), False

    def descend(self, iterations: int, damping: float, hurry: bool) -> None:
        """Step until the cost settles or, in a `hurry`, until a full step leaves the margins and the gaps in order."""
        self.done = True  # unless it runs out of iterations
        for _ in range(iterations):
            before, length = self.current.cost, self._advance(damping)
            if length == 0 and damping == _MOST_DAMPING:
                break
            damping = max(damping / 3, _LEAST_DAMPING) if length == 1 else min(damping * 4, _MOST_DAMPING)
            settled = _STRAINED_SETTLED if self._strict else _SETTLED
            if length == 1 and abs(self.current.cost - before) < settled * before and self.current.gap < _ROUGH:
                break
            if hurry and length == 1 and self.current.gap < _NEARLY_JOINED and self.current.strain < _EASY:
                break
        else:
            self.done = False
        self._last_damping = damping

    def polish(self) -> None:
        """Close what is left of the gaps, with ever shorter steps."""
        damping = max(6 * self._last_damping, _POLISH_DAMPING)
        for _ in range(_POLISH_ITERATIONS):
            if self.current.gap < _JOINED:
                break
            self._advance(min(damping, _MOST_DAMPING))
            damping *= 6

    def solution(self) -> WholeBody:
        shots = self.current.shots
        q = shots.x[:, :19].copy()
        q[:, 3:7] = rotations.continuous(q[:, 3:7], q[0, 3:7])
        return WholeBody(q, shots.x[:, 19:], shots.tau, shots.force[:, 1].copy(), shots.impulse)

    def _advance(self, damping: float) -> float:
        """Take the longest share of the step that lowers the cost or the error. Zero means that none does."""
        current, shots = self.current, self.current.shots
        self._progress(current)
        try:
            step = self._step(damping)
        except np.linalg.LinAlgError:
            return 0.0
        if not np.isfinite(step).all():
            return 0.0
        length = min(1.0, _LONGEST_STEP / max(np.abs(step[:, 3:18]).max(), 1e-9))
        for _ in range(3):
            x = self.shooter.move(shots.x, length * step[:, STATE])
            trial = self._evaluate(x, shots.tau + length * step[:-1, INPUT])
            wild = trial.cost > _WILD * (current.cost + self.grid.intervals)
            if (trial.error < (1 - length / 10) * current.error and not wild) or (
                trial.cost < current.cost and trial.gap < max(_ROUGH, current.gap)
            ):
                self.current, self._linearised = trial, False
                return length
            length /= 2.5 if damping < _MOST_DAMPING else 6
        return 0.0

    def _step(self, damping: float) -> Array:
        current, linear, smoothing = self.current, self._linear, self._smoothing
        if not self._linearised:
            linear.update(current.shots)
            self._linearised = True
        diagonal, gradient = damping * self._damping, linear.gradient.copy()
        pull = smoothing[1:] * np.diff(current.shots.tau, axis=0)
        for knots, sign in ((slice(1, -1), 1), (slice(0, -2), -1)):
            diagonal[knots, INPUT] += smoothing[1:]
            gradient[knots, INPUT] += sign * pull
        rows, squares = join(current.squares, current.barriers)
        # Far past a limit the cost grows in proportion, not as a square, so that one bad knot cannot wreck the rest.
        far = squares + np.flatnonzero(rows.value[squares:] > _HUBER)
        factor = np.sqrt(self.grid.weights[rows.knot])
        factor[:squares] = 1
        factor[far] *= np.sqrt(_HUBER / rows.value[far])
        rows.value[:] *= factor
        rows.slope[:] *= factor[:, None]
        problem = Quadratic(
            linear.hessian, diagonal, gradient, linear.following, linear.outputs, current.shots.gap, smoothing
        )
        return newton_step(problem, rows, squares, _SETTLED * current.cost, self._library)

    def _evaluate(self, x: Array, tau: Array) -> Iterate:
        grid, shots = self.grid, self.shooter.shoot(x, tau)
        points = points_of(grid.motion.robot, x, shots.middle)
        limits = [*anchors.patch_edges(grid, points, self._patches)]
        margins, backstops = barriers(grid, shots, points, self._strict)
        limits += margins
        equalities = [anchors.footholds(grid, points, self._patches), *anchors.poses(grid, x, self._goal_height)]
        equalities += anchors.foot_waypoints(grid, points)
        style, one_sided = (
            list(gentleness(grid, shots, points)),
            [*limits, *backstops, overspeed(grid, shots), *room_to_sink(grid, points)],
        )
        if not grid.motion.adrift:
            one_sided.append(anchors.turning_plane(grid, x, self._attitude))
        twice = _sum_of_squares(style) + np.sum(self._smoothing[1:] * np.diff(tau, axis=0) ** 2)
        for part in one_sided:
            past = np.maximum(part.value, 0)
            twice += np.sum(grid.weights[part.knot] * (past**2 - np.maximum(past - _HUBER, 0) ** 2))
        gaps = shots.gap / self._scale
        return Iterate(
            shots=shots,
            squares=[*equalities, *style],
            barriers=one_sided,
            cost=shots.cost + float(twice) / 2,
            error=float(np.hypot(np.linalg.norm(gaps), weights.POSITION * np.sqrt(_sum_of_squares(equalities)))),
            gap=float(np.abs(gaps).max()),
            strain=max(float(part.value.max(initial=0)) for part in limits),
        )


def _sum_of_squares(parts: list[Rows]) -> float:
    return float(sum(np.vdot(part.value, part.value) for part in parts))
