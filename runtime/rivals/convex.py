"""The paper's second rival: a single-rigid-body MPC for the standing legs, and Cartesian PD for the swinging ones."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from firmware_bridge.messages import KD, KP, TAU_FF
from runtime.description import Description
from runtime.following.pd import JointPd
from runtime.following.time_shift import SWING, Timing
from runtime.library import Library
from runtime.rivals.rigid_body_qp import RigidBodyQp
from runtime.settings import Settings


class ConvexMpc:
    weighs = False

    def __init__(self, library: Library, plan: Description, settings: Settings) -> None:
        self._library, self._state, units = library, library.state, plan.units
        self._qp, self._period = RigidBodyQp(library, plan, settings), 1 / settings.convex_hz
        self._mass = plan.mass
        self._foot_kp, self._foot_kd = np.divide(
            units.gains(settings.convex_foot_kp, settings.convex_foot_kd), units.length**2
        )
        self._plan_torques = JointPd(library, plan, replace(settings, feedforward=True))
        self._joint_kd = units.gains(0, settings.convex_joint_kd)[1]
        self._wanted = library.ffi.new("kinematics_t *")
        self.solve_seconds: float | None = None
        self.reset()

    def reset(self) -> None:
        self._forces: Array | None = None
        self._age = 0.0

    def command(self, timing: Timing, dt: float, late: bool) -> None:
        self._plan_torques.command(timing, dt, late)
        self.solve_seconds, self._age = None, self._age + dt
        down = np.array([leg.phase != SWING for leg in timing.legs])
        if late:
            self.reset()
        elif timing.changed or self._forces is None or self._age >= self._period:
            began = perf_counter()
            self._forces, self._age = self._solve(timing, down), 0.0
            self.solve_seconds = perf_counter() - began
        if self._forces is not None:
            self._apply(self._forces, down)

    def _solve(self, timing: Timing, down: Array) -> Array | None:
        if not down.any():
            return np.zeros((4, 3))
        state, view = self._state, self._library.view
        omega = rotations.matrix(view(state.q)[3:7]) @ view(state.v)[3:6]
        floor = [0, 0, state.misplacement[2]]
        com, velocity = view(state.body.com) - floor, view(state.body.momentum)[:3] / self._mass
        body = np.concatenate([view(state.error)[9:12], com + state.lead * velocity, omega, velocity])
        return self._qp.forces(body, view(state.body.foot) - floor, down, timing.clock + state.lead, timing.end)

    def _foot_pull(self) -> Array:
        """Kp e + Kd ė, towards where the reference's joints would put the feet on the trunk as it is."""
        library, state, view = self._library, self._state, self._library.view
        q, v = np.append(view(state.q)[:7], view(state.now.q)), np.append(view(state.v)[:6], view(state.now.qd))
        library.c.capriole_kinematics(library.pointer(q), library.pointer(v), self._wanted)
        gap = view(self._wanted.foot) - view(state.body.foot)
        return self._foot_kp * gap + self._foot_kd * (view(self._wanted.foot_velocity) - view(state.body.foot_velocity))

    def _apply(self, forces: Array, down: Array) -> None:
        """Standing: τ = τ_plan − Jᵀ (f − f_plan). Swinging: τ = τ_plan + Jᵀ (Kp e + Kd ė)."""
        state, view = self._state, self._library.view
        joints = view(state.joints)
        on_foot = np.where(down[:, None], view(state.ahead.force).reshape(4, 3) - forces, self._foot_pull())
        joints[TAU_FF] += np.einsum("lij,li->lj", view(state.body.jacobian), on_foot).ravel()
        joints[KP], joints[KD] = 0.0, self._joint_kd
