"""The paper's second rival: a single-rigid-body MPC for the standing legs, and Cartesian PD for the swinging ones."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from firmware_bridge.messages import KD, KP, TAU_FF
from runtime import quaternion
from runtime.controllers.pd import JointPd
from runtime.controllers.rigid_body_qp import RigidBodyQp
from runtime.description import Description
from runtime.library import Library
from runtime.settings import Settings
from runtime.time_shift import Phase, TimeShift
from trajectories.trajectory import Array


class ConvexMpc:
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

    def command(self, timing: TimeShift, dt: float, late: bool) -> None:
        self._plan_torques.command(timing, dt, late)
        self.solve_seconds, self._age = None, self._age + dt
        down = np.array([leg.phase is not Phase.SWING for leg in timing.legs])
        if late:
            self.reset()
        elif timing.changed or self._forces is None or self._age >= self._period:
            began = perf_counter()
            self._forces, self._age = self._solve(timing, down), 0.0
            self.solve_seconds = perf_counter() - began
        if self._forces is not None:
            self._apply(self._forces, down)

    def _solve(self, timing: TimeShift, down: Array) -> Array | None:
        if not down.any():
            return np.zeros((4, 3))
        state, view = self._state, self._library.view
        omega = quaternion.matrix(view(state.q)[3:7]) @ view(state.v)[3:6]
        # Height is taken from the standing feet, as our MPC does: the floor may not be where the plan has it.
        floor = [0, 0, (view(state.body.foot) - self._feet(view(state.now.pose))[0])[down, 2].mean()]
        body = np.concatenate(
            [view(state.error)[9:12], view(state.body.com) - floor, omega, view(state.body.momentum)[:3] / self._mass]
        )
        clock = timing.clock + state.lead
        body[3:6] += state.lead * body[9:]
        return self._qp.forces(body, view(state.body.foot) - floor, down, clock, timing.schedule.end)

    def _feet(self, pose: Array) -> tuple[Array, Array]:
        """Places and velocities of the feet with the reference's joints, on a trunk at `pose` that moves as ours."""
        library, view = self._library, self._library.view
        q, v = np.append(pose, view(self._state.now.q)), np.append(view(self._state.v)[:6], view(self._state.now.qd))
        library.c.capriole_kinematics(library.pointer(q), library.pointer(v), self._wanted)
        return view(self._wanted.foot), view(self._wanted.foot_velocity)

    def _apply(self, forces: Array, down: Array) -> None:
        """Standing: τ = −Jᵀ f. Swinging: τ = τ_plan + Jᵀ (Kp e + Kd ė)."""
        state, view = self._state, self._library.view
        joints, (places, velocities) = view(state.joints), self._feet(view(state.q)[:7])
        pull = self._foot_kp * (places - view(state.body.foot)) + self._foot_kd * (
            velocities - view(state.body.foot_velocity)
        )
        # The plan's torque less its force's part is what moves the leg itself, and is kept in stance too.
        on_foot = np.where(down[:, None], view(state.ahead.force).reshape(4, 3) - forces, pull)
        joints[TAU_FF] += np.einsum("lij,li->lj", view(state.body.jacobian), on_foot).ravel()
        joints[KP], joints[KD] = 0.0, self._joint_kd
