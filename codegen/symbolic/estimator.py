"""A Kalman filter for the trunk's position and velocity, from the IMU and the feet that are trusted to stand.

Its rows are position, velocity and the four feet. The three world axes share one covariance. A foot counts for less
the faster it seems to slide, and in flight the filter integrates the accelerometer alone.
"""

import casadi as ca

from capriole_common import symbolic_rotations
from codegen.symbolic.dynamics import LEG_SLICES, ZERO, Posture
from codegen.symbolic.function import traced
from robots.robot import Robot

_POSITION, _VELOCITY, _FOOT = 0, 1, 2

ACCELERATION_NOISE = 0.5  # m/s², a sample
JOLT_NOISE = 0.5  # of the change between two samples: an impact is shorter than a tick
BIAS_RATE = 2.0  # 1/s
# In the robot's units:
KINEMATIC_NOISE = 0.005
FOOT_SPEED_NOISE = 0.05
FOOT_CREEP = 0.02  # speed at which a standing foot wanders
FREE_FOOT = 0.1  # how far a foot that is not trusted may move in a step
SLIP_SPEED = 0.06  # a foot that seems to move this fast counts half


def estimator(robot: Robot) -> ca.Function:
    """One step of the filter. `heading` turns the IMU's world into the plan's."""
    units, imu = robot.units, ca.DM(robot.imu.position)

    def body(
        mean: ca.SX,
        covariance: ca.SX,
        bias: ca.SX,
        heading: ca.SX,
        spin: ca.SX,
        last: ca.SX,
        sensors: ca.SX,
        jolt: ca.SX,
        gain: ca.SX,
        believed: ca.SX,
        rebase: ca.SX,
        trust: ca.SX,
        normal: ca.SX,
        gravity: ca.SX,
        dt: ca.SX,
        T: ca.SX,
    ) -> list[ca.SX]:
        joints, qd, attitude, gyro, acc = _unpack(sensors)
        coasted = symbolic_rotations.multiply(last[:4], symbolic_rotations.exp(last[4:] * dt))
        orientation = ca.if_else(believed, symbolic_rotations.multiply(heading, attitude), coasted)
        heading = ca.if_else(
            rebase, symbolic_rotations.multiply(coasted, symbolic_rotations.conjugate(attitude)), heading
        )
        world_from_body, posture = symbolic_rotations.matrix(orientation), Posture(robot, joints)
        surprise = posture.momentum(ca.vertcat(ZERO, gyro, qd))[1] - world_from_body.T @ spin
        spin = spin + gain * world_from_body @ surprise
        omega = gyro - (1 - gain) * ca.solve(posture.inertia, surprise)
        circling = ca.cross(omega, imu)
        x, cov = ca.reshape(mean, 3, 6), ca.reshape(covariance, 6, 6)

        acceleration = world_from_body @ (acc - bias) - ca.vertcat(0, 0, gravity)
        x, cov = _predict(x, cov, acceleration, T[0] ** 2 + T[1] ** 2 * jolt, dt)
        predicted = x[:, _VELOCITY]
        tolerated = (T[2] * units.speed) ** 2 + 9 * cov[_VELOCITY, _VELOCITY]

        rows, shanks = ca.SX.eye(6), posture.spins(omega, qd)[3::3]
        for leg in range(4):
            rolling = robot.foot_radius * ca.cross(world_from_body @ shanks[leg], normal[LEG_SLICES[leg]])
            odometry = rolling - world_from_body @ posture.foot_velocity(leg, ca.vertcat(-circling, omega, qd))
            slip = ca.sumsqr(predicted - odometry)
            weight = trust[leg] / (1 + (slip / tolerated) ** 2)
            foot = _FOOT + leg
            x[:, foot] += (rolling + (1 - weight) * (predicted - odometry)) * dt
            cov[foot, foot] += (T[3] * units.speed * dt) ** 2 + ((1 - weight) ** 2 * FREE_FOOT * units.length) ** 2
            x, cov = _correct(x, cov, rows[:, _VELOCITY], odometry, (T[4] * units.speed) ** 2, weight)
            reach = world_from_body @ (posture.feet[leg] - imu)
            x, cov = _correct(x, cov, rows[:, foot] - rows[:, _POSITION], reach, (T[5] * units.length) ** 2)

        # Only small corrections are put down to bias: large ones come from impacts and slips.
        drift = world_from_body.T @ (x[:, _VELOCITY] - predicted)
        bias = bias - T[6] * drift / (1 + ca.sumsqr(drift / (ACCELERATION_NOISE * dt)))
        velocity = x[:, _VELOCITY] - world_from_body @ circling
        q = ca.vertcat(x[:, _POSITION] - world_from_body @ imu, orientation, joints)
        v = ca.vertcat(world_from_body.T @ velocity, omega, qd)
        return [ca.vec(x), ca.vec(ca.triu2symm(ca.triu(cov))), bias, heading, spin, q, v, velocity]

    state = {"mean": 18, "covariance": 36, "bias": 3, "heading": 4, "spin": 3, "last": 7}
    measured = {"sensors": 34, "jolt": 1, "gain": 1, "believed": 1, "rebase": 1}
    return traced("generated_estimator", body, **state, **measured, trust=4, normal=12, gravity=1, dt=1, T=10)


def anchor(robot: Robot) -> ca.Function:
    """The heading and the position that lay the plan's start on the robot.

    Under gravity the heading is a turn about the vertical, and the height puts the standing feet at their planned one.
    """

    def body(sensors: ca.SX, pose: ca.SX, twist: ca.SX, q_start: ca.SX, trust: ca.SX, gravity: ca.SX) -> list[ca.SX]:
        joints, _, attitude, _, _ = _unpack(sensors)
        turn = symbolic_rotations.multiply(pose[3:], symbolic_rotations.conjugate(attitude))
        heading = symbolic_rotations.canonical(turn * ca.if_else(gravity, ca.DM([0, 0, 1, 1]), 1))
        planned = symbolic_rotations.matrix(pose[3:])[2, :] @ ca.horzcat(*Posture(robot, q_start).feet)
        actual = symbolic_rotations.matrix(attitude)[2, :] @ ca.horzcat(*Posture(robot, joints).feet)
        rise, imu = (planned - actual) @ trust / ca.fmax(ca.sum1(trust), 1), ca.DM(robot.imu.position)
        axes = symbolic_rotations.matrix(pose[3:])
        return [heading, pose[:3] + ca.vertcat(0, 0, rise) + axes @ imu, axes @ (twist[:3] + ca.cross(twist[3:], imu))]

    return traced("generated_anchor", body, sensors=34, pose=7, twist=6, q_start=12, trust=4, gravity=1)


def _unpack(sensors: ca.SX) -> tuple[ca.SX, ...]:
    joints, qd, wxyz, omega, acc = ca.vertsplit(sensors, [0, 12, 24, 28, 31, 34])
    return joints, qd, symbolic_rotations.canonical(ca.vertcat(wxyz[1:], wxyz[0])), omega, acc


def _predict(x: ca.SX, cov: ca.SX, acceleration: ca.SX, variance: ca.SX, dt: ca.SX) -> tuple[ca.SX, ca.SX]:
    """x ← F x + g a,  P ← F P Fᵀ + g σ² gᵀ."""
    transition, push = ca.SX.eye(6), ca.vertcat(dt**2 / 2, dt, ca.SX(4, 1))
    transition[_POSITION, _VELOCITY] = dt
    return x @ transition.T + acceleration @ push.T, transition @ cov @ transition.T + variance * push @ push.T


def _correct(
    x: ca.SX, cov: ca.SX, row: ca.SX, measured: ca.SX, variance: float, weight: ca.SX | float = 1.0
) -> tuple[ca.SX, ca.SX]:
    """The update for a measurement of rowᵀ x whose variance is `variance / weight`."""
    shared = cov @ row
    gain = weight * shared / (weight * ca.dot(row, shared) + variance)
    return x + (measured - x @ row) @ gain.T, cov - gain @ shared.T
