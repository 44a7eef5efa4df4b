"""Evaluate Crocoddyl's models at every knot of an iterate, whose intervals need not join up yet."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import STEP, Motion
from offline.wholebody import weights
from offline.wholebody.affine import INPUT, SPEEDS, STATE, TWIST, VALUE, WIDTH
from offline.wholebody.models import Impact, Stance, multibody


@dataclass(eq=False)
class Shots:
    """The iterate, and affine arrays in each interval's own step."""

    x: Array  # (N + 1) × 37
    tau: Array
    cost: float
    hessian: Array  # (N + 1) × 49 × 49: of the cost, with its gradient in the row and column of the value
    following: Array  # N × 36: the next knot's δx. Its value is the gap to that knot
    end_speed: Array  # N × 12: of the joints, before any impact
    force: Array  # N × 3 × 4 × 3: at the interval's start, middle and end
    impulse: dict[int, Array]  # 4 × 3, by the knot of the touchdown, in the step of the interval before it


class _Samples:
    """What Crocoddyl gives for each interval. Derivatives are in the step at the interval's middle."""

    def __init__(self, n: int) -> None:
        self.cost = 0.0
        self.end, self.force, self.force_slope = np.zeros((n, 37)), np.zeros((n, 3, 12)), np.zeros((n, 12, WIDTH))
        self.hessian, self.flow = np.zeros((n, WIDTH, WIDTH)), np.zeros((n, WIDTH, WIDTH))
        self.flow[:, :18, 18:36] = np.eye(18)


def _symmetric(forms: Array) -> Array:
    forms[:, VALUE] = forms[:, :, VALUE]
    return forms


class Shooter:
    def __init__(self, motion: Motion) -> None:
        self.motion, self.state = motion, multibody(motion)
        lands = motion.touchdown.sum(axis=1) > 0
        soon = np.convolve(lands[::-1], np.ones(round(weights.LANDING_TIME / STEP)))[: len(lands)][::-1] > 0
        self._keys = [(tuple(down), bool(soon[k + 1] and not down.any())) for k, down in enumerate(motion.contact)]
        self._stances = {key: Stance(motion, self.state, np.array(key[0])) for key in dict.fromkeys(self._keys)}
        modes = {tuple(down) for down in motion.contact[lands[:-1]]}
        self._impacts = {mode: Impact(motion, self.state, np.array(mode)) for mode in modes}
        self._references: list[tuple[Array, ...]] = []

    def track(self, reference: InitialGuess, tracking: weights.Tracking) -> None:
        """Aim the costs at this reference, taken at the middle of each interval."""
        for (_, landing), stance in self._stances.items():
            stance.weigh(tracking, self.motion.adrift, landing)
        com, foot, orientation = (
            (knots[:-1] + knots[1:]) / 2 for knots in (reference.com, reference.foot, reference.orientation)
        )
        orientation /= np.linalg.norm(orientation, axis=1, keepdims=True)
        momentum = (reference.momentum[:-1] + reference.momentum[1:] - reference.impact[1:]) / 2
        state = np.hstack([com, orientation, np.tile(self.motion.robot.stand, (len(com), 1)), np.zeros((len(com), 18))])
        self._references = list(zip(com, momentum, *foot.transpose(1, 0, 2), state, strict=True))

    def move(self, x: Array, step: Array) -> Array:
        return np.array([self.state.integrate(state, change) for state, change in zip(x, step, strict=True)])

    def shoot(self, x: Array, tau: Array) -> Shots:
        n = len(tau)
        sampled = _Samples(n)
        for knot, key in enumerate(self._keys):
            self._sample(sampled, knot, self._stances[key], x[knot], tau[knot])

        # Half an interval of the linearised flow, exp(h/2 · ∂ẋ/∂z), takes the knot's step to the middle.
        flow = sampled.flow * (STEP / 2)
        to_middle = np.eye(WIDTH) + flow + flow @ (flow / 2 + flow @ flow / 6)
        hessian = np.zeros((n + 1, WIDTH, WIDTH))
        hessian[:-1] = to_middle.transpose(0, 2, 1) @ _symmetric(sampled.hessian * STEP) @ to_middle
        middle = sampled.force_slope @ to_middle
        force = np.stack([sampled.force_slope, middle, middle @ to_middle], axis=1).reshape(n, 3, 4, 3, WIDTH)
        force[..., VALUE] = sampled.force.reshape(n, 3, 4, 3)
        following = to_middle[:, STATE] @ to_middle
        end_speed = following[:, SPEEDS].copy()
        end_speed[..., VALUE] = sampled.end[:, 25:]

        shots = Shots(x, tau, sampled.cost * STEP, hessian, following, end_speed, force, {})
        for knot in np.flatnonzero(self.motion.touchdown.any(axis=1)).tolist():
            sampled.end[knot - 1] = self._touchdown(shots, knot, sampled.end[knot - 1])
        following[..., VALUE] = [self.state.diff(*pair) for pair in zip(x[1:], sampled.end, strict=True)]
        self._conserve_momentum(shots)
        return shots

    def _conserve_momentum(self, shots: Shots) -> None:
        """In flight, take the trunk's next twist from A(q⁺) v⁺ = A(q) v + m g h.

        The integrator and its derivatives conserve momentum only nearly, and over a long flight an optimiser would
        turn the trunk with the difference.
        """
        motion, robot = self.motion, self.motion.robot
        flying = np.flatnonzero(~motion.contact.any(axis=1) & ~motion.touchdown[1:].any(axis=1))
        momentum = np.zeros((len(shots.x), 6, WIDTH))
        for knot in np.union1d(flying, flying + 1):
            q, v = shots.x[knot, :19], shots.x[knot, 19:]
            by_q, _, _, by_v = pin.computeCentroidalDynamicsDerivatives(robot.model, robot.data, q, v, np.zeros(18))
            momentum[knot, :, :18], momentum[knot, :, 18:36], momentum[knot, :, VALUE] = by_q, by_v, by_v @ v
        after, following = momentum[flying + 1], shots.following[flying]
        following[:, TWIST] = 0
        lacking = momentum[flying] - after[..., STATE] @ following
        lacking[..., VALUE] -= after[..., VALUE] + np.array([0, 0, robot.mass * motion.gravity * STEP, 0, 0, 0])
        shots.following[flying, TWIST] = np.linalg.solve(after[..., TWIST], lacking)

    def _sample(self, sampled: _Samples, knot: int, stance: Stance, x: Array, tau: Array) -> None:
        step, data = stance.step_data, stance.middle_data
        stance.step.calc(step, x, tau)
        sampled.end[knot] = step.xnext
        stages = step.y
        middle = (stages[1] + stages[2]) / 2  # their errors are equal and opposite
        middle[3:7] /= np.sqrt(middle[3:7] @ middle[3:7])
        for residual, target in zip(stance.residuals, self._references[knot], strict=True):
            residual.reference = target
        stance.middle.calc(data, middle, tau)
        stance.middle.calcDiff(data, middle, tau)

        sampled.cost += data.cost
        hessian, flow = sampled.hessian[knot], sampled.flow[knot]
        hessian[STATE, STATE], hessian[INPUT, INPUT] = data.Lxx, data.Luu
        hessian[STATE, VALUE], hessian[INPUT, VALUE] = data.Lx, data.Lu
        flow[:6, :6] = -pin.Motion(middle[19:25]).action  # δq is taken in the moving trunk's axes
        flow[18:36, STATE], flow[18:36, INPUT] = data.Fx, data.Fu
        if count := len(rows := stance.force_rows):
            sampled.force[knot][:, rows] = [sample.lambda_c for sample in stance.force_samples]
            sampled.force_slope[knot, rows, STATE] = data.df_dx[:count]
            sampled.force_slope[knot, rows, INPUT] = data.df_du[:count]

    def _touchdown(self, shots: Shots, knot: int, before: Array) -> Array:
        """Chain the impact on to the interval that ends at `knot`, and return the state after it."""
        standing = self.motion.contact[knot]
        impact, arrival = self._impacts[tuple(standing)], shots.following[knot - 1]
        impact.model.calc(impact.data, before, np.zeros(0))
        impact.model.calcDiff(impact.data, before, np.zeros(0))
        pushes = impact.data.pinocchio.impulse_c
        affine = impact.data.df_dx[: len(pushes)] @ arrival
        affine[:, VALUE] = pushes
        shots.impulse[knot] = np.zeros((4, 3, WIDTH))
        shots.impulse[knot][standing] = affine.reshape(-1, 3, WIDTH)
        shots.following[knot - 1] = impact.data.Fx @ arrival
        after: Array = impact.data.xnext.copy()
        return after
