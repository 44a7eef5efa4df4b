"""The estimator's equations: attitude and angular momentum, and a Kalman filter for position and velocity.

The filter's columns are the IMU's position and velocity and the four feet, and the three world axes share one
covariance. A foot counts for less the faster it seems to slide. In flight the filter integrates the accelerometer.

Three faults of a real robot would make it drift: the knee's belt stretches, gears have play, and the IMU tips its
vertical towards any lasting acceleration. Each adds to the measurements a known signal times an unknown size. The
filter is linear, so each signal is put through it as three further rows, and the sizes are the least-squares fit of
those rows' innovations to the estimate's own (Friedland, "Treatment of bias in recursive filtering", 1969).
"""

from itertools import accumulate

import casadi as ca

from capriole_common import symbolic_rotations as rotations
from capriole_common.conventions import EARTH_GRAVITY
from codegen.layout import SENSOR_SIZES
from codegen.symbolic.dynamics import LEG_SLICES, ZERO, Posture
from codegen.symbolic.function import traced
from robots.robot import Robot

_POSITION, _VELOCITY, _FOOT = 0, 1, 2
_FAULTS = 3
_ROWS = 3 * (1 + _FAULTS)
_UP = ca.DM([0, 0, 1])

ACCELERATION_NOISE = 0.35  # m/s², a sample
JOLT_NOISE = 0.23  # of the change between two samples: an impact is shorter than a tick
BIAS_RATE = 2.0  # 1/s
# How large each fault may be: rad of stretch for a unit of torque, rad of play to each side, and 1/s of tipping.
FAULT_SIZES = ca.DM([0.066, 0.0045, 0.15])
TIPPING_MEMORY = 5.0  # s
# In the robot's units:
KINEMATIC_NOISE = 0.005
FOOT_CREEP = 0.02  # speed at which a standing foot wanders
FREE_FOOT = 0.1  # how far a foot that is not trusted may move in a step
SLIP_SPEED = 0.12  # a foot that seems to move this fast counts half
DOUBT_TIME = 6.0  # in which a slip that all feet share would become the velocity's own uncertainty
PLAY_TORQUE = 0.013  # that takes up the play of a gear
_SENSORS = sum(SENSOR_SIZES)


def attitude(robot: Robot) -> ca.Function:
    """The trunk's orientation and angular velocity, and the angular momentum in world axes.

    `spin` is the momentum that the model expects, and `gain` the share of the gyroscope's news that is believed.
    Unless the IMU's attitude is `believed`, the `last` one is carried on at its rate. With `rebase`, the IMU's has
    fallen behind for good, and `heading`, which turns its world into the plan's, takes up the difference.
    """

    def body(
        heading: ca.SX, spin: ca.SX, last: ca.SX, sensors: ca.SX, gain: ca.SX, believed: ca.SX, rebase: ca.SX, dt: ca.SX
    ) -> list[ca.SX]:
        joints, qd, measured, gyro, _ = _unpack(sensors)
        carried = rotations.multiply(last[:4], rotations.exp(last[4:] * dt))
        orientation = ca.if_else(believed, rotations.multiply(heading, measured), carried)
        heading = ca.if_else(rebase, rotations.multiply(carried, rotations.conjugate(measured)), heading)
        world_from_body, posture = rotations.matrix(orientation), Posture(robot, joints)
        news = posture.momentum(ca.vertcat(ZERO, gyro, qd))[1] - world_from_body.T @ spin
        omega = gyro - (1 - gain) * ca.solve(posture.inertia, news)
        return [heading, spin + gain * world_from_body @ news, ca.vertcat(orientation, omega)]

    return traced(
        "generated_attitude", body, heading=4, spin=3, last=7, sensors=_SENSORS, gain=1, believed=1, rebase=1, dt=1
    )


def estimator(robot: Robot) -> ca.Function:
    """One step of the Kalman filter. `turn` is the orientation and the angular velocity, and `load` the torques."""
    units, imu = robot.units, ca.DM(robot.imu.position)

    def body(
        mean: ca.SX,
        covariance: ca.SX,
        bias: ca.SX,
        tipping: ca.SX,
        fit: ca.SX,
        turn: ca.SX,
        sensors: ca.SX,
        load: ca.SX,
        jolt: ca.SX,
        trust: ca.SX,
        normal: ca.SX,
        gravity: ca.SX,
        dt: ca.SX,
    ) -> list[ca.SX]:
        joints, qd, _, _, acc = _unpack(sensors)
        world_from_body, omega, posture = rotations.matrix(turn[:4]), turn[4:], Posture(robot, joints)
        x, cov, fit = ca.reshape(mean, _ROWS, 6), ca.reshape(covariance, 6, 6), ca.reshape(fit, _FAULTS, 1 + _FAULTS)
        sizes = ca.fmax(ca.solve(fit[:, 1:] + ca.diag(FAULT_SIZES**-2), fit[:, 0]), 0)
        corrected = ca.kron(ca.vertcat(1, -sizes).T, ca.SX.eye(3))  # takes a column of x to its value without faults

        felt = world_from_body @ (acc - bias)
        tipping = (1 - dt / TIPPING_MEMORY) * tipping + ca.cross(world_from_body @ acc, _UP) / EARTH_GRAVITY * dt
        acceleration = ca.vertcat(felt - gravity * _UP, ZERO, ZERO, ca.cross(tipping, felt))
        x, cov = _predict(x, cov, acceleration, ACCELERATION_NOISE**2 + JOLT_NOISE**2 * jolt, dt)
        predicted, circling = x[:, _VELOCITY], ca.cross(omega, imu)
        tolerated = (SLIP_SPEED * units.speed) ** 2 + 9 * cov[_VELOCITY, _VELOCITY]
        columns, shanks, shared_slip = ca.SX.eye(6), posture.spins(omega, qd)[3::3], ZERO
        for leg, own in enumerate(LEG_SLICES):
            rolling = _faultless(robot.foot_radius * ca.cross(world_from_body @ shanks[leg], normal[own]))
            moving = _faultless(world_from_body @ posture.foot_velocity(leg, ca.vertcat(-circling, omega, qd)))
            slip, foot = predicted + moving - rolling, _FOOT + leg
            weight = trust[leg] / (1 + (ca.sumsqr(corrected @ slip) / tolerated) ** 2)
            shared_slip = shared_slip + trust[leg] * corrected @ slip / len(LEG_SLICES)
            x[:, foot] += (rolling + (1 - weight) * slip) * dt
            cov[foot, foot] += (FOOT_CREEP * units.speed * dt) ** 2 + (1 - weight) ** 4 * (
                FREE_FOOT * units.length
            ) ** 2

            jacobian, torque = world_from_body @ posture.leg_jacobian(leg), load[own] / units.torque
            place = world_from_body @ (posture.feet[leg] - imu)
            signals = jacobian[:, 2] * torque[2], jacobian @ ca.tanh(torque / PLAY_TORQUE), ca.cross(tipping, place)
            row = columns[:, foot] - columns[:, _POSITION]
            innovation, shared = ca.vertcat(place, *signals) - x @ row, cov @ row
            variance = ca.dot(row, shared) + (KINEMATIC_NOISE * units.length) ** 2
            x, cov = x + innovation @ shared.T / variance, cov - shared @ shared.T / variance
            by_signal = ca.reshape(innovation, 3, 1 + _FAULTS)
            fit = fit + weight / variance * by_signal[:, 1:].T @ by_signal

        # A slow IMU can miss an impact. All feet then seem to slide alike, and would never be believed again.
        cov[_VELOCITY, _VELOCITY] += ca.sumsqr(shared_slip) * dt / (DOUBT_TIME * units.time)
        # Only small corrections are put down to bias: large ones come from impacts and slips.
        drift = world_from_body.T @ corrected @ (x[:, _VELOCITY] - predicted)
        bias = bias - BIAS_RATE * drift / (1 + ca.sumsqr(drift / (ACCELERATION_NOISE * dt)))
        velocity = corrected @ x[:, _VELOCITY] - world_from_body @ circling
        q = ca.vertcat(corrected @ x[:, _POSITION] - world_from_body @ imu, turn[:4], joints)
        v = ca.vertcat(world_from_body.T @ velocity, omega, qd)
        return [ca.vec(x), ca.vec(ca.triu2symm(ca.triu(cov))), bias, tipping, ca.vec(fit), sizes, q, v, velocity]

    state = {"mean": 6 * _ROWS, "covariance": 36, "bias": 3, "tipping": 3, "fit": _FAULTS * (1 + _FAULTS)}
    measured = {"turn": 7, "sensors": _SENSORS, "load": 12, "jolt": 1}
    return traced("generated_estimator", body, **state, **measured, trust=4, normal=12, gravity=1, dt=1)


def anchor(robot: Robot) -> ca.Function:
    """The heading, and the IMU's position and velocity, that lay the plan's start on the robot.

    Under gravity the heading is a turn about the vertical, and the height puts the standing feet at their planned one.
    """

    def body(sensors: ca.SX, pose: ca.SX, twist: ca.SX, q_start: ca.SX, trust: ca.SX, gravity: ca.SX) -> list[ca.SX]:
        joints, _, measured, _, _ = _unpack(sensors)
        axes, imu = rotations.matrix(pose[3:]), ca.DM(robot.imu.position)
        turn = rotations.multiply(pose[3:], rotations.conjugate(measured))
        heading = rotations.canonical(turn * ca.if_else(gravity, ca.DM([0, 0, 1, 1]), 1))
        planned = axes[2, :] @ ca.horzcat(*Posture(robot, q_start).feet)
        actual = rotations.matrix(measured)[2, :] @ ca.horzcat(*Posture(robot, joints).feet)
        rise = (planned - actual) @ trust / ca.fmax(ca.sum1(trust), 1)
        return [heading, pose[:3] + rise * _UP + axes @ imu, axes @ (twist[:3] + ca.cross(twist[3:], imu))]

    return traced("generated_anchor", body, sensors=_SENSORS, pose=7, twist=6, q_start=12, trust=4, gravity=1)


def _unpack(sensors: ca.SX) -> tuple[ca.SX, ...]:
    joints, qd, wxyz, omega, acc = ca.vertsplit(sensors, [0, *accumulate(SENSOR_SIZES)])
    return joints, qd, rotations.canonical(ca.vertcat(wxyz[1:], wxyz[0])), omega, acc


def _faultless(vector: ca.SX) -> ca.SX:
    """A column of the filter to which no fault adds anything."""
    return ca.vertcat(vector, ca.SX(_ROWS - 3, 1))


def _predict(x: ca.SX, cov: ca.SX, acceleration: ca.SX, variance: ca.SX, dt: ca.SX) -> tuple[ca.SX, ca.SX]:
    """x ← F x + g a,  P ← F P Fᵀ + g σ² gᵀ."""
    transition, push = ca.SX.eye(6), ca.vertcat(dt**2 / 2, dt, ca.SX(4, 1))
    transition[_POSITION, _VELOCITY] = dt
    return x @ transition.T + acceleration @ push.T, transition @ cov @ transition.T + variance * push @ push.T
