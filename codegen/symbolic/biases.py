"""The biases whose sizes the estimator fits. A signal has a column for each: what a unit of it adds, in world axes."""

import casadi as ca

from capriole_common import symbolic_rotations as rotations
from capriole_common.conventions import EARTH_GRAVITY
from capriole_common.units import Units
from codegen.symbolic.function import damped_square

# How large each may be. estimator.h has their number, and the place of the first.
_USUAL = ca.DM(
    [
        0.15,  # rad by which the knee's transmission stretches under a unit of torque
        0.0045,  # rad of play to each side, in every gear
        0.005,  # leg lengths by which the ground gives under the robot's weight
        0.001,  # the share by which the accelerometer reads too much, unless it is far off at rest
        *[0.1, 0.1, 0.04],  # m/s² of its bias, which is also how a steady error in the IMU's vertical shows
        0.15,  # 1/s at which the IMU tips its vertical towards a lasting acceleration
        *[0.005] * 3,  # rad/s of the gyroscope's bias
    ]
)
STRETCH, PLAY, GIVE, ACC_SCALE, ACC_BIAS, TIPPING, GYRO_BIAS = 0, 1, 2, 3, slice(4, 7), 7, slice(8, 11)
TURNING = slice(TIPPING, GYRO_BIAS.stop)  # those that turn the IMU's attitude
COUNT = _USUAL.numel()
FIT_SIZE = COUNT * (1 + COUNT)

LARGE_ERROR = 0.02  # of gravity
TILT_MEMORY = 5.0  # s in which the IMU finds its vertical again
# In the robot's units:
PLAY_TORQUE = 0.013  # that takes up the play of a gear


def push(units: Units, jacobian: ca.SX, torque: ca.SX) -> ca.SX:
    """A foot's force on the ground, in body weights."""
    damped = damped_square(jacobian, units.length)
    return ca.solve(damped, jacobian @ torque) / units.force


def in_leg(units: Units, jacobian: ca.SX, torque: ca.SX, pressing: ca.SX) -> ca.SX:
    """The signal in the place of a foot, as its encoders give it. `pressing` is its push along the ground's normal."""
    signal = ca.SX(3, COUNT)
    signal[:, STRETCH] = jacobian[:, 2] * torque[2] / units.torque
    signal[:, PLAY] = jacobian @ ca.tanh(torque / (PLAY_TORQUE * units.torque))
    signal[:, GIVE] = pressing * units.length
    return signal


def in_accelerometer(world_from_body: ca.SX, acc: ca.SX) -> ca.SX:
    signal = ca.SX(3, COUNT)
    signal[:, ACC_SCALE], signal[:, ACC_BIAS] = world_from_body @ acc, world_from_body
    return signal


def turns_of(kept: ca.SX) -> ca.SX:
    """The signal in the IMU's attitude, as rotation vectors, from its columns that are not zero."""
    signal = ca.SX(3, COUNT)
    signal[:, TURNING] = ca.reshape(kept, 3, -1)
    return signal


def turned_further(turns: ca.SX, world_from_body: ca.SX, felt: ca.SX, dt: ca.SX) -> ca.SX:
    rates = ca.horzcat(ca.cross(felt, ca.DM([0, 0, 1])) / EARTH_GRAVITY, world_from_body)
    return turns + (turns_of(rates) - ca.diag(ca.DM([1, 1, 0])) @ turns / TILT_MEMORY) * dt


def righted(orientation: ca.SX, error: ca.SX) -> ca.SX:
    """Without that error, whose tilt is small while its heading may grow without bound."""
    heading = ca.vertcat(0, 0, -ca.sin(error[2] / 2), ca.cos(error[2] / 2))
    tilt = rotations.exp(ca.vertcat(-error[:2], 0))
    return rotations.canonical(rotations.multiply(tilt, rotations.multiply(heading, orientation)))


def refit(sizes: ca.SX, fit: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The change to the sizes, and the `fit` after it: the right side and the matrix of the normal equations."""
    information = ca.triu2symm(ca.triu(fit[:, 1:]))
    # At rest a scale looks like a vertical bias. A small error is put down to the bias, and a large one to the scale.
    usual = ca.SX(_USUAL)
    usual[ACC_SCALE] += (sizes[ACC_SCALE] + sizes[ACC_BIAS][2] / EARTH_GRAVITY) ** 2 / LARGE_ERROR
    diagonal, upper, order = ca.ldl(information + ca.diag(usual**-2), False)
    wanted = sizes + ca.ldl_solve(fit[:, 0] - sizes / usual**2, diagonal, upper, order)
    for fault in (STRETCH, PLAY, GIVE, TIPPING):
        wanted[fault] = ca.fmax(wanted[fault], 0)
    change = wanted - sizes
    return change, ca.horzcat(fit[:, 0] - information @ change, information)
