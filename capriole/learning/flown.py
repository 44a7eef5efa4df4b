"""A logged flight beside its plan: the robot's state and torques at each tick, and what the plan had there."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.interpolation import interpolated
from firmware_bridge.messages import TICK_US
from robots.robot import Robot
from trajectories.trajectory import Trajectory

if TYPE_CHECKING:
    from capriole.log_files.arrays import Flight

TICK = 1e-6 * TICK_US
_USUAL_LEAD = 0.007  # s from the encoders' values until their command acts, in a log that does not say
_LONGEST_GAP = 3.5 * TICK  # that is bridged by interpolation
_FEWEST_TICKS = 25


@dataclass(frozen=True, eq=False)
class Flown:
    """One row a tick, in a trajectory's conventions. The trunk's state is the runtime's estimate."""

    plan: Trajectory
    robot: Robot
    clock: Array  # s along the plan. It waits for a late landing, and jumps after an early one
    q: Array
    v: Array
    demand: Array  # the torque that was asked of each motor, with the leg boards' feedback
    heard: Array  # False where messages were lost, and the other rows are interpolated

    @classmethod
    def of(cls, flight: "Flight", robot: Robot) -> "Flown | None":
        """As far as the plan was followed. None if that was next to no time."""
        sensors, commands, status = flight.sensors, flight.commands, flight.status
        finite = np.isfinite(np.hstack([sensors.q, *commands[1:-1], status.estimate, status.plan_time[:, None]]))
        rows = np.logical_and.accumulate(status.mode == "EXECUTE") & finite.all(axis=1)
        if rows.sum() < _FEWEST_TICKS:
            return None
        timing = next((event for event in flight.events if "lead" in event), {})
        lead, age = timing.get("lead", _USUAL_LEAD), timing.get("age", max(robot.imu.lag - robot.encoder_lag, 0))
        stamps, estimate = status.t[rows], status.estimate[rows]
        t = np.arange(stamps[0], stamps[-1] - age, TICK)
        estimate[:, 3:7] = rotations.continuous(estimate[:, 3:7], flight.trajectory.q[0, 3:7])
        position, attitude, velocity = np.split(interpolated(t + age, stamps, estimate), [3, 7], axis=1)
        attitude /= np.linalg.norm(attitude, axis=1, keepdims=True)
        # The logged rates are coarse, and filtered in ways that we do not know.
        angles = interpolated(t, stamps, sensors.q[rows])
        rates = np.gradient(angles, TICK, axis=0)
        steps = rotations.difference(attitude[:-1], attitude[1:]) / TICK
        omega = (np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]])) / 2
        tau_ff, q_des, qd_des, kp, kd = (interpolated(t - lead, stamps, values[rows]) for values in commands[1:-1])
        before = stamps.searchsorted(t + TICK / 100) - 1
        return cls(
            plan=flight.trajectory,
            robot=robot,
            clock=flight.trajectory.t[0] + status.plan_time[rows][before] + t - stamps[before],
            q=np.hstack([position, attitude, angles]),
            v=np.hstack([rotations.to_body(attitude, velocity), omega, rates]),
            demand=tau_ff + kp * (q_des.clip(robot.lower, robot.upper) - angles) + kd * (qd_des - rates),
            heard=np.diff(stamps, append=np.inf)[before] < _LONGEST_GAP,
        )

    @cached_property
    def interval(self) -> Array:
        """The plan's, at each tick."""
        return (self.plan.t.searchsorted(self.clock + 1e-9) - 1).clip(0, len(self.plan.tau) - 1)

    @cached_property
    def acceleration(self) -> Array:
        """Raw differences: average what is computed from them."""
        return np.asarray(np.gradient(self.v, TICK, axis=0))

    @cached_property
    def torque(self) -> Array:
        """At the joints, going by the model of the motors."""
        motors = self.robot.motors
        return motors.deliver(self.demand.clip(-motors.clamp, motors.clamp), self.v[:, 6:])

    def planned(self, values: Array) -> Array:
        """One of the plan's arrays of knots, at each tick."""
        rows = interpolated(self.clock, self.plan.t, values.reshape(len(values), -1))
        return rows.reshape(len(rows), *values.shape[1:])

    @cached_property
    def turn(self) -> Array:
        """The rotation vector from the planned attitude to the flown one, in the planned trunk's axes."""
        planned = self.planned(rotations.continuous(self.plan.q[:, 3:7], self.plan.q[0, 3:7]))
        return rotations.difference(planned / np.linalg.norm(planned, axis=1, keepdims=True), self.q[:, 3:7])

    @cached_property
    def momentum(self) -> Array:
        model, data = self.robot.model, self.robot.data
        states = zip(self.q, self.v, strict=True)
        return np.array([pin.computeCentroidalMomentum(model, data, q, v).vector.copy() for q, v in states])
