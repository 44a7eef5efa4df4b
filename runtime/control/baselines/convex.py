"""The paper's second baseline: a single-rigid-body MPC for the standing legs, and Cartesian PD for the others."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from firmware_bridge.messages import KD, KP, TAU_FF
from runtime.contact.contact import SWING
from runtime.control.baselines.rigid_body_qp import RigidBodyQp
from runtime.control.controller import Controller
from runtime.control.pd import JointPd
from runtime.control.tracker import Tracker
from runtime.loaded_plan import LoadedPlan
from runtime.settings import Settings
from runtime.signals import Signals


class ConvexMpc(Controller):
    def __init__(self, signals: Signals, tracker: Tracker, plan: LoadedPlan, settings: Settings) -> None:
        super().__init__(signals, tracker, plan, settings)
        self._description, units = plan.description, plan.description.units
        self._qp, self._period = RigidBodyQp(plan.library, plan.description, settings), 1 / settings.convex_hz
        self._foot_kp, self._foot_kd = np.divide(
            units.gains(settings.convex_foot_kp, settings.convex_foot_kd), units.length**2
        )
        self._plan_torques = JointPd(signals, tracker, plan, replace(settings, feedforward=True))
        self._joint_kd = units.gains(0, settings.convex_joint_kd)[1]
        self._wanted = signals.ffi.new("kinematics_t *")

    def reset(self) -> None:
        self._forces: Array | None = None
        self._age = 0.0

    def command(self, late: bool) -> None:
        phases = self._signals.phases
        self._plan_torques.command(late)
        self.solve_seconds, self._age = None, self._age + phases.dt
        down = np.array([phase != SWING for phase in phases.phase])
        if late:
            self.reset()
        elif phases.changed or self._forces is None or self._age >= self._period:
            began = perf_counter()
            self._forces, self._age = self._solve(down), 0.0
            self.solve_seconds = perf_counter() - began
        if self._forces is not None:
            self._apply(self._forces, down)

    def _solve(self, down: Array) -> Array | None:
        if not down.any():
            return np.zeros((4, 3))
        state, phases, view, memory = (
            self._signals.state,
            self._signals.phases,
            self._signals.view,
            self._tracker.memory,
        )
        omega = rotations.matrix(view(state.q)[3:7]) @ view(state.v)[3:6]
        floor = [0, 0, memory.misplacement[2]]
        com, velocity = view(state.body.com) - floor, view(state.body.momentum)[:3] / self._description.mass
        body = np.concatenate([view(memory.error)[9:12], com + phases.lead * velocity, omega, velocity])
        feet, end = view(state.body.foot) - floor, self._description.schedule.end
        return self._qp.forces(body, feet, down, phases.clock + phases.lead, end)

    def _foot_pull(self) -> Array:
        """Kp e + Kd ė, towards where the reference's joints would put the feet on the trunk as it is."""
        signals = self._signals
        state, now, view = signals.state, signals.reference.now, signals.view
        q, v = np.append(view(state.q)[:7], view(now.q)), np.append(view(state.v)[:6], view(now.qd))
        signals.c.capriole_kinematics(signals.pointer(q), signals.pointer(v), self._wanted)
        gap = view(self._wanted.foot) - view(state.body.foot)
        return self._foot_kp * gap + self._foot_kd * (view(self._wanted.foot_velocity) - view(state.body.foot_velocity))

    def _apply(self, forces: Array, down: Array) -> None:
        """Standing: τ = τ_plan − Jᵀ (f − f_plan). Swinging: τ = τ_plan + Jᵀ (Kp e + Kd ė)."""
        signals, view = self._signals, self._signals.view
        planned = view(signals.reference.ahead.force).reshape(4, 3)
        on_foot = np.where(down[:, None], planned - forces, self._foot_pull())
        signals.joints[TAU_FF] += np.einsum("lij,li->lj", view(signals.state.body.jacobian), on_foot).ravel()
        signals.joints[KP], signals.joints[KD] = 0.0, self._joint_kd
