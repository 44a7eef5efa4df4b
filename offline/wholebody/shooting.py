"""Evaluate Crocoddyl's models over every interval of an iterate, whose intervals need not join up yet."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from offline.centroidal_path import CentroidalPath
from offline.grid import Grid
from offline.motion.motion import STEP
from offline.wholebody import weights
from offline.wholebody.models import Impact, Stance, multibody
from offline.wholebody.rows import STATE, TWIST
from robots.kinematics import centroidal_wrench

NO_TORQUE = np.zeros(0)  # what an impact takes


@dataclass(frozen=True, eq=False)
class Shots:
    """An iterate, and where each of its N intervals leads. A state is the 19 of q and then the 18 of v."""

    x: Array  # (N + 1) × 37
    tau: Array
    cost: float  # of effort and tracking
    middle: Array  # N × 37
    end: Array  # N × 37, before any impact
    gap: Array  # N × 36: from the next knot to where the interval and its impact end
    force: Array  # N × 3 × 4 × 3: at the interval's start, middle and end
    impulse: Array  # (N + 1) × 4 × 3
    momentum_slope: Array  # (N + 1) × 6 × 36: of the centroidal momentum in the state, at the knots of flights


@dataclass(frozen=True, eq=False)
class Flow:
    """What the integrator finds in each of N intervals."""

    states: Array  # 3 × N × 37: twice in the middle, and at the end
    pushes: Array  # 4 × N × 12: on the standing feet, at each of its stages
    cost: Array

    @classmethod
    def empty(cls, n: int) -> "Flow":
        return cls(np.empty((3, n, 37)), np.zeros((4, n, 12)), np.zeros(n))


class Shooter:
    def __init__(self, grid: Grid) -> None:
        motion = grid.motion
        self.grid, self.state = grid, multibody(motion)
        lands = motion.touchdown.sum(axis=1) > 0
        soon = np.convolve(lands[::-1], np.ones(round(weights.LANDING_TIME / STEP)))[: len(lands)][::-1] > 0
        landing = soon[grid.knots[:-1] + 1] & ~grid.contact.any(axis=1)
        keys = list(zip(map(tuple, grid.contact.tolist()), landing.tolist(), strict=True))
        self._models = {key: Stance(motion, self.state, np.array(key[0])) for key in dict.fromkeys(keys)}
        self.stances = [self._models[key] for key in keys]
        struck = {knot: keys[knot][0] for knot in np.flatnonzero(grid.touchdown.any(axis=1)).tolist()}
        impacts = {mode: Impact(motion, self.state, np.array(mode)) for mode in set(struck.values())}
        self.impacts = {knot: impacts[mode] for knot, mode in struck.items()}
        self.flying = np.flatnonzero(~grid.contact.any(axis=1) & ~grid.touchdown[1:].any(axis=1))
        self.references: list[tuple[Array, ...]] = []

    def track(self, reference: CentroidalPath, tracking: weights.Tracking) -> None:
        """Aim the costs at this reference, taken at the middle of each interval."""
        grid, n = self.grid, self.grid.intervals
        for (_, landing), stance in self._models.items():
            stance.set_weights(tracking, grid.motion.adrift, landing)
        com, foot, orientation = map(grid.halfway, (reference.com, reference.foot, reference.orientation))
        orientation /= np.linalg.norm(orientation, axis=1, keepdims=True)
        momentum = grid.mean(reference.momentum[:-1] + reference.momentum[1:] - reference.impact[1:]) / 2
        state = np.hstack([com, orientation, np.tile(grid.motion.robot.stand, (n, 1)), np.zeros((n, 18))])
        feet, momentum = foot.transpose(1, 0, 2), np.ascontiguousarray(momentum)
        self.references = list(zip(com, momentum, *feet, state, grid.learned, strict=True))

    def generalised_force(self, knot: int, tau: Array) -> Array:
        force: Array = self.grid.learned[knot].copy()
        force[6:] += tau
        return force

    def gained_in_flight(self, knots: Array, q: Array) -> Array:
        """The momentum that gravity, and what has been learned, add over these intervals from the poses `q`."""
        motion = self.grid.motion
        wrench = np.zeros((len(knots), 6))
        if motion.learned:
            com = np.reshape(
                [pin.centerOfMass(motion.robot.model, motion.robot.data, pose).copy() for pose in q], (-1, 3)
            )
            wrench = centroidal_wrench(q, com, self.grid.learned[knots])
        wrench[:, 2] -= motion.robot.mass * motion.gravity
        return wrench * self.grid.steps[knots, None]

    def move(self, x: Array, step: Array) -> Array:
        return np.array([self.state.integrate(state, change) for state, change in zip(x, step, strict=True)])

    def integrate(self, knot: int, x: Array, tau: Array, flow: Flow) -> Array:
        """Record one interval in `flow`, and return the state at its end."""
        stance = self.stances[knot]
        stance.aim(self.references[knot])
        stance.step.dt = h = float(self.grid.steps[knot])
        stance.step.calc(stance.step_data, x, self.generalised_force(knot, tau))
        flow.states[:, knot] = stance.stage_states[1], stance.stage_states[2], stance.step_data.xnext
        flow.cost[knot] = h * (stance.stages[1].cost + stance.stages[2].cost) / 2
        if count := len(stance.force_rows):
            flow.pushes[:, knot, :count] = [stage.lambda_c for stage in stance.stage_forces]
        return flow.states[2, knot]

    def shoot(self, x: Array, tau: Array, flow: Flow | None = None) -> Shots:
        """`flow` has the intervals, if they are integrated already."""
        grid, n = self.grid, len(tau)
        if flow is None:
            flow = Flow.empty(n)
            for knot in range(n):
                self.integrate(knot, x[knot], tau[knot], flow)
        states, pushes, cost = flow.states, flow.pushes, float(flow.cost.sum())
        force = np.zeros((4, n, 4, 3))
        force[:, grid.contact] = pushes.reshape(4, n, 4, 3)[:, np.arange(4) < grid.contact.sum(axis=1, keepdims=True)]
        # The errors of the two stages in the middle are equal and opposite.
        middle, force = (states[0] + states[1]) / 2, np.stack([force[0], (force[1] + force[2]) / 2, force[3]], axis=1)
        middle[:, 3:7] /= np.linalg.norm(middle[:, 3:7], axis=1, keepdims=True)

        arrival, impulse = states[2].copy(), np.zeros((n + 1, 4, 3))
        for knot, impact in self.impacts.items():
            impact.model.calc(impact.data, arrival[knot - 1], NO_TORQUE)
            impulse[knot, grid.contact[knot]] = impact.data.pinocchio.impulse_c.reshape(-1, 3)
            arrival[knot - 1] = impact.data.xnext
        gap = np.array([self.state.diff(*pair) for pair in zip(x[1:], arrival, strict=True)])
        return Shots(x, tau, cost, middle, states[2], gap, force, impulse, self._conserve_momentum(x, middle, gap))

    def _conserve_momentum(self, x: Array, middle: Array, gap: Array) -> Array:
        """In flight, take the gap in the trunk's twist from the momentum, which the legs cannot change.

        The integrator and its derivatives conserve momentum only nearly, and over a long flight an optimiser would
        turn the trunk with the difference. Returns `Shots.momentum_slope`.
        """
        robot, flying = self.grid.motion.robot, self.flying
        slope, still = np.zeros((len(x), 6, 36)), np.zeros(18)
        for knot in {*flying.tolist(), *(flying + 1).tolist()}:
            slope[knot, :, :18], _, _, slope[knot, :, 18:] = pin.computeCentroidalDynamicsDerivatives(
                robot.model, robot.data, x[knot, :19], x[knot, 19:], still
            )
        before, after = (slope[knots, :, 18:] @ x[knots, 19:, None] for knots in (flying, flying + 1))
        gap[flying[:, None], TWIST] = 0
        lacking = before - after - slope[flying + 1] @ gap[flying, STATE, None]
        lacking[..., 0] += self.gained_in_flight(flying, middle[flying, :19])
        gap[flying[:, None], TWIST] = np.linalg.solve(slope[flying + 1][..., TWIST], lacking)[..., 0]
        return slope
