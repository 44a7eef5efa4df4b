"""The estimator's equations: attitude and angular momentum, and a Kalman filter for position and velocity.

The filter's columns are the IMU's position and velocity and the four feet, and the three world axes share one
covariance. A foot counts for less the faster it seems to slide, and along a shear that may make it creep. In flight
the filter integrates the accelerometer.

The biases of a real robot, which biases.py lists, would make it drift. Each adds to the measurements a known signal
times an unknown size. The filter is linear, so each signal is put through it as three further rows, and the sizes are
the least-squares fit of those rows' innovations to the estimate's own (Friedland, "Treatment of bias in recursive
filtering", 1969). What has been found is taken out of the measurements, so that only small errors are linearised.
"""

from itertools import accumulate

import casadi as ca

from capriole_common import symbolic_rotations as rotations
from codegen.layout import SENSOR_SIZES
from codegen.symbolic import biases
from codegen.symbolic.dynamics import LEG_SLICES, ZERO, Posture
from codegen.symbolic.function import traced
from robots.robot import Robot

_POSITION, _VELOCITY, _FOOT = 0, 1, 2
_ROWS = 3 * (1 + biases.COUNT)
_UP = ca.DM([0, 0, 1])

ACCELERATION_NOISE = 0.6  # m/s², of one sample
IMPACT_NOISE = 0.23  # the share of the change between two samples that is noise, since an impact is shorter than a tick
GRIP = 0.33  # the ratio of shear to load at which a foot counts half, along that shear
GAIT_NOISE = 2.0  # a factor on the accelerometer's noise and the feet's creep, under leg odometry
# In the robot's units:
KINEMATIC_NOISE = 0.005  # of a foot's place, as the encoders give it
SMOOTHING = 0.075  # the time over which the innovations are averaged, for the fit of the biases
FOOT_CREEP = 0.02  # the speed at which a standing foot wanders
FREE_FOOT = 0.1  # how far a foot with no contact weight may move in a step
SLIP_SPEED = 0.18  # a foot that seems to move this fast counts half
DOUBT_TIME = 6.0  # in which a slip that all feet share would become the velocity's own uncertainty
GAIT_DOUBT_TIME = 1.2  # the same, under leg odometry
HINDSIGHT = 25.0  # the time for which a new fit of the biases still corrects the way that was covered
_SENSORS = sum(SENSOR_SIZES)


def attitude(robot: Robot) -> ca.Function:
    """The trunk's orientation and angular velocity, and the angular momentum in world axes.

    `momentum` is the one that the model expects, and `gain` the share of the gyroscope's innovation that is believed.
    Unless the IMU's attitude is `believed`, the `last` one is carried on at its rate. With `rebase`, the IMU's has
    fallen behind for good, and `heading`, which turns its world into the plan's, takes up the difference.
    """

    def body(
        heading: ca.SX,
        momentum: ca.SX,
        last: ca.SX,
        sensors: ca.SX,
        gain: ca.SX,
        believed: ca.SX,
        rebase: ca.SX,
        dt: ca.SX,
    ) -> list[ca.SX]:
        joints, qd, measured, gyro, _ = _unpack(sensors)
        carried = rotations.multiply(last[:4], rotations.exp(last[4:] * dt))
        orientation = ca.if_else(believed, rotations.multiply(heading, measured), carried)
        heading = ca.if_else(rebase, rotations.multiply(carried, rotations.conjugate(measured)), heading)
        world_from_body, posture = rotations.matrix(orientation), Posture(robot, joints)
        innovation = posture.momentum(ca.vertcat(ZERO, gyro, qd))[1] - world_from_body.T @ momentum
        omega = gyro - (1 - gain) * ca.solve(posture.inertia, innovation)
        return [heading, momentum + gain * world_from_body @ innovation, ca.vertcat(orientation, omega)]

    return traced(
        "generated_attitude", body, heading=4, momentum=3, last=7, sensors=_SENSORS, gain=1, believed=1, rebase=1, dt=1
    )


def estimator(robot: Robot) -> ca.Function:
    """One step of the Kalman filter. `attitude` is the orientation and the angular velocity, and `tau` the motors'.

    The accelerometer can bridge a push-off. It cannot bridge a gait or a landing, so there `leg_odometry` is set,
    and the feet are believed first.
    """
    units, imu = robot.units, ca.DM(robot.imu.position)

    def body(
        mean: ca.SX,
        covariance: ca.SX,
        innovations: ca.SX,
        sizes: ca.SX,
        turns: ca.SX,
        fit: ca.SX,
        attitude: ca.SX,
        sensors: ca.SX,
        tau: ca.SX,
        qdd: ca.SX,
        process_noise: ca.SX,
        contact_weight: ca.SX,
        normal: ca.SX,
        gravity: ca.SX,
        dt: ca.SX,
        leg_odometry: ca.SX,
    ) -> list[ca.SX]:
        joints, qd, _, _, acc = _unpack(sensors)
        x, cov, fit = ca.reshape(mean, _ROWS, 6), ca.reshape(covariance, 6, 6), ca.reshape(fit, biases.COUNT, -1)
        turns, posture = biases.turns_of(turns), Posture(robot, joints)
        innovations, load = ca.reshape(innovations, _ROWS, 4), tau - ca.DM(robot.model.armature[6:]) * qdd
        orientation, omega = biases.righted(attitude[:4], turns @ sizes), attitude[4:] - sizes[biases.GYRO_BIAS]
        world_from_body = rotations.matrix(orientation)

        leeway = ca.if_else(leg_odometry, GAIT_NOISE, 1)
        felt, by_bias = world_from_body @ acc, biases.in_accelerometer(world_from_body, acc)
        turns = biases.turned_further(turns, world_from_body, felt, dt)
        acceleration = ca.vertcat(felt - by_bias @ sizes - gravity * _UP, ca.vec(by_bias - ca.skew(felt) @ turns))
        x, cov = _predict(
            x, cov, acceleration, (leeway * ACCELERATION_NOISE) ** 2 + IMPACT_NOISE**2 * process_noise, dt
        )
        predicted, circling = x[:, _VELOCITY], ca.cross(omega, imu)
        tolerated = (SLIP_SPEED * units.speed) ** 2 + 9 * cov[_VELOCITY, _VELOCITY]
        columns, shanks, shared_slip = ca.SX.eye(6), posture.omegas(omega, qd)[3::3], ZERO
        blend = dt / (dt + SMOOTHING * units.time)
        for leg, own in enumerate(LEG_SLICES):
            rolling = _unbiased(robot.foot_radius * ca.cross(world_from_body @ shanks[leg], normal[own]))
            moving = _unbiased(world_from_body @ posture.foot_velocity(leg, ca.vertcat(-circling, omega, qd)))
            slip, foot = predicted + moving - rolling, _FOOT + leg
            weight = contact_weight[leg] / (1 + (ca.sumsqr(slip[:3]) / tolerated) ** 2)
            shared_slip = shared_slip + contact_weight[leg] * slip[:3] / len(LEG_SLICES)
            x[:, foot] += rolling * dt + (1 - weight) * dt * slip
            cov[foot, foot] += (leeway * FOOT_CREEP * units.speed * dt) ** 2 + (1 - weight) ** 4 * (
                FREE_FOOT * units.length
            ) ** 2

            place = world_from_body @ (posture.feet[leg] - imu)
            jacobian = world_from_body @ posture.leg_jacobian(leg)
            push = biases.push(units, jacobian, load[own])
            pressing = normal[own] * ca.dot(normal[own], push)
            by_bias = biases.in_leg(units, jacobian, load[own], pressing)
            measured = ca.vertcat(place - by_bias @ sizes, ca.vec(by_bias - ca.skew(place) @ turns))
            row = columns[:, foot] - columns[:, _POSITION]
            innovation, shared = measured - x @ row, cov @ row
            crept = _unbiased((1 - leg_odometry) * _creep(push - pressing, pressing, innovation[:3]))
            x[:, foot], innovation = x[:, foot] + crept, innovation - crept
            variance = ca.dot(row, shared) + (KINEMATIC_NOISE * units.length) ** 2
            x, cov = x + innovation @ (shared.T / variance), cov - shared @ shared.T / variance
            # The torques are wrong at high frequencies, which would make every size that they explain seem smaller.
            innovations[:, leg] = (1 - blend) * innovations[:, leg] + blend * ca.sqrt(weight / variance) * innovation
            by_signal = ca.reshape(innovations[:, leg], 3, -1)
            fit = fit + by_signal[:, 1:].T @ by_signal

        # A slow IMU can miss an impact. All feet then seem to slide alike, and would never be believed again.
        cov[_VELOCITY, _VELOCITY] += (
            ca.sumsqr(shared_slip) * dt / (ca.if_else(leg_odometry, GAIT_DOUBT_TIME, DOUBT_TIME) * units.time)
        )
        change, fit = biases.refit(sizes, fit)
        for rows in (x, innovations):
            rows[:3, :] -= ca.kron(change.T, ca.SX.eye(3)) @ rows[3:, :]
        # The distant past stays put: far from the start, the noise of each refit would move the robot by centimetres.
        settled = x[3:, _POSITION] * dt / (HINDSIGHT * units.time)
        x[3:, :] -= settled @ ca.DM([[column != _VELOCITY for column in range(6)]])
        velocity = x[:3, _VELOCITY] - world_from_body @ circling
        q = ca.vertcat(x[:3, _POSITION] - world_from_body @ imu, orientation, joints)
        v = ca.vertcat(world_from_body.T @ velocity, omega, qd)
        kept = x, ca.triu2symm(ca.triu(cov)), innovations, sizes + change, turns[:, biases.TURNING], fit
        return [*map(ca.vec, kept), q, v, velocity]

    state = {"mean": 6 * _ROWS, "covariance": 36, "innovations": 4 * _ROWS}
    state |= {"sizes": biases.COUNT, "turns": 12, "fit": biases.FIT_SIZE}
    measured = {"attitude": 7, "sensors": _SENSORS, "tau": 12, "qdd": 12, "process_noise": 1}
    return traced(
        "generated_estimator", body, **state, **measured, contact_weight=4, normal=12, gravity=1, dt=1, leg_odometry=1
    )


def anchor(robot: Robot) -> ca.Function:
    """The heading, and the IMU's position and velocity, that lay the plan's start on the robot.

    Under gravity the heading is a turn about the vertical, and the height puts the standing feet at their planned one.
    The tilts that the biases have made, in `turns`, are carried over from the `last` heading's axes.
    """

    def body(
        sensors: ca.SX,
        pose: ca.SX,
        twist: ca.SX,
        q_start: ca.SX,
        contact_weight: ca.SX,
        gravity: ca.SX,
        last: ca.SX,
        turns: ca.SX,
    ) -> list[ca.SX]:
        joints, _, measured, _, _ = _unpack(sensors)
        axes, imu = rotations.matrix(pose[3:]), ca.DM(robot.imu.position)
        turn = rotations.multiply(pose[3:], rotations.conjugate(measured))
        heading = rotations.canonical(turn * ca.if_else(gravity, ca.DM([0, 0, 1, 1]), 1))
        planned = axes[2, :] @ ca.horzcat(*Posture(robot, q_start).feet)
        actual = rotations.matrix(measured)[2, :] @ ca.horzcat(*Posture(robot, joints).feet)
        rise = (planned - actual) @ contact_weight / ca.fmax(ca.sum1(contact_weight), 1)
        onwards = rotations.matrix(rotations.multiply(heading, rotations.conjugate(last)))
        tilts = onwards[:, :2] @ ca.reshape(turns, 3, -1)[:2, :]
        place, velocity = pose[:3] + rise * _UP + axes @ imu, axes @ (twist[:3] + ca.cross(twist[3:], imu))
        return [heading, place, velocity, ca.vec(tilts)]

    start = {"pose": 7, "twist": 6, "q_start": 12, "contact_weight": 4}
    return traced("generated_anchor", body, sensors=_SENSORS, **start, gravity=1, last=4, turns=12)


def _unpack(sensors: ca.SX) -> tuple[ca.SX, ...]:
    joints, qd, wxyz, omega, acc = ca.vertsplit(sensors, [0, *accumulate(SENSOR_SIZES)])
    return joints, qd, rotations.canonical(ca.vertcat(wxyz[1:], wxyz[0])), omega, acc


def _unbiased(vector: ca.SX) -> ca.SX:
    """A column of the filter to which no bias adds anything."""
    return ca.vertcat(vector, ca.SX(_ROWS - 3, 1))


def _creep(shear: ca.SX, pressing: ca.SX, innovation: ca.SX) -> ca.SX:
    """The part of a foot's innovation that is put down to creep, which is too slow to show as a slip."""
    square = ca.sumsqr(shear)
    share = square**2 / (square**3 + (GRIP**2 * ca.sumsqr(pressing)) ** 3 + 1e-18)
    return share * ca.dot(shear, innovation) * shear


def _predict(x: ca.SX, cov: ca.SX, acceleration: ca.SX, variance: ca.SX, dt: ca.SX) -> tuple[ca.SX, ca.SX]:
    """x ← F x + g a,  P ← F P Fᵀ + g σ² gᵀ."""
    transition, push = ca.SX.eye(6), ca.vertcat(dt**2 / 2, dt, ca.SX(4, 1))
    transition[_POSITION, _VELOCITY] = dt
    return x @ transition.T + acceleration @ push.T, transition @ cov @ transition.T + variance * push @ push.T
