"""Do the joints and their motors stay within their limits?"""

from collections.abc import Iterator

import numpy as np

from capriole_common.conventions import JOINTS
from offline.audit.replay import Replay
from offline.audit.report import ROUNDING, Check, worst
from robots.robot import Robot
from trajectories.trajectory import Trajectory


def joints_and_motors(plan: Trajectory, replay: Replay, robot: Robot) -> Iterator[Check]:
    motors, angles, speeds, tau = robot.motors, replay.q[..., 7:], replay.v[..., 6:], plan.tau[:, None]
    outside = np.maximum(robot.lower - angles, angles - robot.upper)
    yield worst("joint range", outside, ROUNDING, "rad", replay.t, JOINTS)
    least, most = motors.envelope(speeds)
    beyond = np.maximum(np.maximum(least - tau, tau - most), np.abs(tau) - motors.strength * motors.clamp)
    yield worst("motor torque envelope", beyond, ROUNDING, "N·m", replay.t, JOINTS)
    fastest = np.where(tau * speeds < 0, motors.braking_speed, motors.free_speed)
    yield worst("motor speed", np.abs(speeds) - fastest, ROUNDING, "rad/s", replay.t, JOINTS)
    if np.isfinite(motors.max_power):
        drawn = motors.power(tau, speeds).sum(axis=-1, keepdims=True)
        yield worst("electrical power", drawn - motors.max_power, ROUNDING, "W", replay.t, ["the battery"])
