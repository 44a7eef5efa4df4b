"""A plan on the MPC's grid: intervals of about 10 ms that never straddle a change of contact."""

import itertools
from dataclasses import dataclass, fields

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.holds import holds
from capriole_common.interpolation import interpolated
from robots.robot import Robot
from trajectories.trajectory import Trajectory

KNOT_SPACING = 0.01  # s
START, MIDDLE, END = range(3)


@dataclass(frozen=True)
class Reference:
    """One row an interval. `q` and `v` hold its START, MIDDLE and END, the last before any impact."""

    dt: Array
    contact: Array
    q: Array
    v: Array
    force: Array
    tau: Array
    learned: Array  # as in a trajectory

    def __len__(self) -> int:
        return len(self.dt)

    def __add__(self, other: "Reference") -> "Reference":
        return Reference(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    @property
    def times(self) -> Array:
        """Of the knots, from zero: one more than the intervals."""
        return np.round(np.concatenate([[0.0], np.cumsum(self.dt)]), 9)

    def balancing(self, shortest: float) -> Array:
        """Whether each interval is in a hold of more than that many seconds."""
        inside = np.zeros(len(self), bool)
        for first, last in holds(self.contact, self.dt, shortest):
            inside[first:last] = True
        return inside

    @property
    def qdd(self) -> Array:
        return (self.v[:, END, 6:] - self.v[:, START, 6:]) / self.dt[:, None]


def resample(plan: Trajectory, robot: Robot) -> Reference:
    changes = [0, *(1 + np.flatnonzero((plan.contact[1:] != plan.contact[:-1]).any(axis=1))), len(plan.contact)]
    phases = [
        np.linspace(begin, end, max(1, round((end - begin) / KNOT_SPACING)), endpoint=False)
        for begin, end in itertools.pairwise(plan.t[changes])
    ]
    knots = np.concatenate([*phases, plan.t[-1:]])
    times = np.column_stack([knots[:-1], (knots[:-1] + knots[1:]) / 2, knots[1:]])
    # Nudged inwards, so that a sample on one of the plan's knots is taken from its own side of that knot.
    source = np.searchsorted(plan.t, times + np.diff(knots)[:, None] * [1e-6, 0, -1e-6]) - 1
    q, v = _interpolate(plan, _velocities_before_impact(plan, robot), source.ravel(), times.ravel())
    return Reference(
        dt=np.diff(knots),
        contact=plan.contact[source[:, MIDDLE]],
        q=q.reshape(-1, 3, 19),
        v=v.reshape(-1, 3, 18),
        force=_mean(plan.t, plan.force.reshape(-1, 12), knots).reshape(-1, 4, 3),
        tau=_mean(plan.t, plan.tau, knots),
        learned=_mean(plan.t, plan.learned_forces, knots),
    )


def _velocities_before_impact(plan: Trajectory, robot: Robot) -> Array:
    """v⁻ = v⁺ − M⁻¹ Jᵀ Λ."""
    model, data, before = robot.model, robot.model.createData(), plan.v.copy()
    for k in np.flatnonzero(plan.impulse.any(axis=(1, 2))):
        kick = sum(
            pin.computeFrameJacobian(model, data, plan.q[k], frame, pin.LOCAL_WORLD_ALIGNED)[:3].T @ impulse
            for frame, impulse in zip(robot.foot_frames, plan.impulse[k], strict=True)
        )
        before[k] -= np.linalg.solve(pin.crba(model, data, plan.q[k]), kick)
    return before


def _interpolate(plan: Trajectory, v_before: Array, k: Array, times: Array) -> tuple[Array, Array]:
    """Cubic in position, rotation vector and joint angles, and linear in their rates, within intervals `k`."""
    dt = (plan.t[k + 1] - plan.t[k])[:, None]
    s = (times - plan.t[k])[:, None] / dt
    unit = rotations.continuous(plan.q[:, 3:7], plan.q[0, 3:7]) / np.linalg.norm(plan.q[:, 3:7], axis=1, keepdims=True)
    first, last = unit[k], unit[k + 1]

    def in_world(turn: Array, v: Array) -> Array:
        return np.hstack([rotations.to_world(turn, v[:, :3]), rotations.to_world(turn, v[:, 3:6]), v[:, 6:]])

    leaving, arriving = in_world(first, plan.v[k]), in_world(last, v_before[k + 1])
    gap = plan.q[k + 1] - plan.q[k]
    span = np.hstack([gap[:, :3], rotations.to_world(first, rotations.difference(first, last)), gap[:, 7:]])
    moved = s**2 * (3 - 2 * s) * span + dt * s * (1 - s) * ((1 - s) * leaving - s * arriving)
    turn = rotations.multiply(rotations.exp(moved[:, 3:6]), first)
    q = np.hstack([plan.q[k, :3] + moved[:, :3], turn, plan.q[k, 7:] + moved[:, 6:]])
    return q, in_world(rotations.conjugate(turn), (1 - s) * leaving + s * arriving)


def _mean(t: Array, held: Array, knots: Array) -> Array:
    """The mean between `knots` of values that are held between the times `t`."""
    area = np.vstack([np.zeros(held.shape[1]), np.cumsum(held * np.diff(t)[:, None], axis=0)])
    return np.diff(interpolated(knots, t, area), axis=0) / np.diff(knots)[:, None]
