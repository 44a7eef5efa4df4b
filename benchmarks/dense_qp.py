"""The paper's condensed QP, built from the stage tables alone, to check and to race our back ends against.

It shares nothing with the C library or the Riccati factors: x⃗ = Hᴬ x + Gᴬ u⃗ is multiplied out as in the paper.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from scipy.linalg import block_diag

from capriole_common.conventions import Array
from codegen.layout import ACCELERATION_UNIT, ANGLES, FORCE_LIMITS, NB, NU, NX, RATES

_NARROWEST = 0.25  # between the bounds on an acceleration


@dataclass(frozen=True)
class Problem:
    """What the runtime hands to a solve."""

    knot: int
    state: Array
    early_force: Array
    late: tuple[int, ...]
    least: tuple[float, ...] = (-1e3,) * 12  # of a swinging joint's acceleration
    most: tuple[float, ...] = (1e3,) * 12
    force_scale: float = 1.0

    @classmethod
    def read(cls, mpc: Any) -> "Problem":
        problem = mpc.problem
        return cls(
            problem.knot,
            np.array(list(problem.state)),
            np.array([list(force) for force in problem.early_force]),
            tuple(problem.late),
            tuple(problem.least),
            tuple(problem.most),
            problem.force_scale,
        )

    def write(self, mpc: Any) -> None:
        problem = mpc.problem
        problem.knot, problem.late, problem.least, problem.most = self.knot, self.late, self.least, self.most
        problem.state, problem.early_force = self.state.tolist(), self.early_force.tolist()
        problem.force_scale = self.force_scale


@dataclass(frozen=True)
class DenseQp:
    """min ½ uᵀ H u + gᵀ u with lower ≤ A u ≤ upper. Swinging feet's forces are not among the unknowns."""

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array
    unknown: Array  # which of the horizon's inputs

    def inputs(self, solution: Array) -> Array:
        """One row a step."""
        inputs = np.zeros(self.unknown.size)
        inputs[self.unknown] = np.ravel(solution)
        return inputs.reshape(-1, NU)

    def solve_tightly(self) -> Array:
        """By qpOASES, a primal-dual active-set method that neither back end uses."""
        shapes = {"h": ca.Sparsity.dense(*self.hessian.shape), "a": ca.Sparsity.dense(*self.rows.shape)}
        solver = ca.conic("reference", "qpoases", shapes, {"printLevel": "none", "numRefinementSteps": 3})
        return self.inputs(
            solver(h=self.hessian, g=self.gradient, a=self.rows, lba=self.lower, uba=self.upper)["x"].full()
        )


def stage_matrices(stage: Any) -> tuple[Array, Array]:
    dt, a, b = float(stage["dt"]), np.eye(NX), np.zeros((NX, NU))
    a[:NB], b[:NB] = stage["a"].T, stage["b"].T
    a[ANGLES, RATES] = dt * np.eye(12)
    b[ANGLES, 12:], b[RATES, 12:] = (ACCELERATION_UNIT * factor * np.eye(12) for factor in (dt**2 / 2, dt))
    return a, b


class Condenser:
    def __init__(self, folder: Path, steps: int) -> None:
        self._stages, self._costs = np.load(folder / "stages.npy"), np.load(folder / "costs.npy")
        self._steps = steps

    def __call__(self, problem: Problem) -> DenseQp:
        n = self._steps
        stages, costs = self._stages[problem.knot :][:n], self._costs[problem.knot :][: n + 1]
        free, forced = [np.eye(NX)], [np.zeros((NX, n * NU))]
        for i, (a, b) in enumerate(map(stage_matrices, stages)):
            free.append(a @ free[-1])
            forced.append(a @ forced[-1] + b @ np.eye(NU, n * NU, i * NU))
        root_q = block_diag(*costs["state"][1:n], costs["to_go"][n]).T.astype(float)
        h_a, g_a = root_q @ np.vstack(free[1:]), root_q @ np.vstack(forced[1:])

        stance, joints = stages["stance"] > 0, np.ones((n, 12), bool)
        unknown = np.hstack([np.repeat(stance, 3, axis=1), joints]).ravel()
        early = np.logical_and.accumulate(~stance)[..., None] * problem.early_force
        offset = h_a @ problem.state + g_a @ np.hstack([early.reshape(n, 12), np.zeros((n, 12))]).ravel()

        lower, upper = stages["lower"].astype(float), stages["upper"].astype(float)
        swinging = np.repeat(np.logical_and.accumulate(~stance), 3, axis=1)
        least = np.clip(problem.least, lower[:, FORCE_LIMITS:], upper[:, FORCE_LIMITS:] - _NARROWEST)
        most = np.clip(problem.most, least + _NARROWEST, upper[:, FORCE_LIMITS:])
        lower[:, FORCE_LIMITS:][swinging], upper[:, FORCE_LIMITS:][swinging] = least[swinging], most[swinging]
        motors, load = upper[:, 5:FORCE_LIMITS:6], (stages["lever"].astype(float) * stages["force"]).sum(axis=2)
        motors[:] = (load + motors) / problem.force_scale - load
        limited = np.hstack([np.repeat(stance, 6, axis=1), joints])
        rows = block_diag(*(block_diag(*map(_leg_rows, s["friction"], s["lever"]), np.eye(12)) for s in stages))
        for leg in np.flatnonzero(problem.late).tolist():
            held = slice(6 * leg, 6 * leg + 3)
            rows[held], limited[0, 6 * leg + 3 : 6 * leg + 6] = np.eye(3, n * NU, 3 * leg), False
            lower[0, held] = upper[0, held] = -stages[0]["force"][leg]
        limited = limited.ravel()

        g_a, r = g_a[:, unknown], costs["input"][:n].astype(float).ravel()[unknown] ** 2
        limits = (rows[limited][:, unknown], lower.ravel()[limited], upper.ravel()[limited])
        return DenseQp(g_a.T @ g_a + np.diag(r), g_a.T @ offset, *limits, unknown)


def _leg_rows(mu: Array, lever: Array) -> Array:
    return np.array([[1, 0, -mu[0]], [-1, 0, -mu[0]], [0, 1, -mu[1]], [0, -1, -mu[1]], [0, 0, 1], lever], float)


def relative_error(inputs: Array, reference: Array) -> float:
    """The inputs are departures from the plan, so tiny ones are measured against 1% of their unit instead."""
    return float(np.abs(inputs - reference).max() / max(np.abs(reference).max(), 0.01))
