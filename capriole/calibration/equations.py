"""The equations of motion that hold without the ground's forces, which no log has.

A leg's three torques fix the force on its foot, which is zero in the air. The four forces must then give the trunk's
motion: six equations that hold at all times. A swinging leg adds its own three. Each is linear in the masses and the
motors' values, and is averaged over short windows, which removes the noise of differentiating and delays nothing.
"""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin
from scipy import sparse

from capriole.calibration.samples import TICK, Samples, smoothed
from capriole.calibration.unknowns import Unknowns
from capriole_common import rotations
from capriole_common.conventions import Array
from robots.kinematics import body_chains
from robots.robot import Robot

HOP = 20  # ticks between windows, each of which is twice as long
KINDS = np.array([*range(6), *[6, 7, 8] * 4])  # of the 18 equations: the legs' are alike
_CREEP = 0.05  # rad/s over which dry friction changes sign
_KNEES = np.tile([False, False, True], 4)


@dataclass(frozen=True, eq=False)
class Equations:
    """For each window, 18 equations: force and moment on the trunk, then the joints. `model` should equal `motors`."""

    t: Array
    model: Array  # windows × 18, affine in the unknowns: what the measured motion needs
    motors: Array  # the same: what the commands give
    holds: Array  # windows × 18
    sticking: Array  # windows × 18: the error that the unknown friction of joints at rest may cause


class Dynamics:
    """One flight's motion, ready to be linearised again and again in the lag, the foot's radius and the zeros."""

    def __init__(self, robot: Robot, unknowns: Unknowns, samples: Samples, imu_age: float) -> None:
        self._robot, self._unknowns, self._samples = robot, unknowns, samples
        ticks = len(samples.t)
        gyro, acc, self._up = samples.imu_at(imu_age)
        spin_up, lever = np.gradient(gyro, TICK, axis=0), robot.imu.position
        acc = acc - rotations.cross(spin_up, lever) - rotations.cross(gyro, rotations.cross(gyro, lever))
        q = np.hstack([np.tile([0.0, 0, 0, 0, 0, 0, 1], (ticks, 1)), samples.q])

        # The accelerometer feels gravity, and the trunk's own speed does not matter: neither needs an estimate.
        model = robot.model.copy()
        model.gravity.setZero()
        data, links = model.createData(), unknowns.links.reshape(130, -1)
        v, a = np.hstack([np.zeros((ticks, 3)), gyro, samples.qd]), np.hstack([acc, spin_up, samples.qdd])
        needs = np.empty((ticks, 18, unknowns.size))
        for tick in range(ticks):
            needs[tick] = pin.computeJointTorqueRegressor(model, data, q[tick], v[tick], a[tick]) @ links
        needs[:, :6] += unknowns.offset
        needs[:, :3] += robot.mass * np.gradient(acc, TICK, axis=0)[..., None] * unknowns.acc_lag
        needs[:, :3] += robot.mass * np.cross(unknowns.imu_tilt, acc[..., None], axisa=0, axisb=1, axisc=1)
        direction = np.tanh(smoothed(samples.qd, 0.004) / _CREEP)
        for signal, value in (
            (samples.qdd, unknowns.armature),
            (samples.qd, unknowns.viscous),
            (direction, unknowns.dry),
        ):
            needs[:, 6:] += signal[..., None] * value
        self._needs, self._still = needs, 1 - direction**2

        hann = np.hanning(2 * HOP + 1)
        starts = np.arange(0, ticks - len(hann) + 1, HOP)
        columns = (starts[:, None] + np.arange(len(hann))).ravel()
        weights = np.tile(hann / hann.sum(), len(starts)), (np.repeat(np.arange(len(starts)), len(hann)), columns)
        self._windows = sparse.csr_array(weights, shape=(len(starts), ticks))

    def equations(self, x: Array) -> Equations:
        """Exact at x = [1, *z], and linear round it."""
        unknowns, samples = self._unknowns, self._samples
        lag, radius, step = float(unknowns.lag @ x), float(unknowns.foot_radius @ x), 5e-4
        origin = np.eye(len(x))[0]
        gives = self._gives(lag)
        slope = (self._gives(lag + step) @ x - self._gives(lag - step) @ x) / (2 * step)
        gives += slope[..., None] * (unknowns.lag - lag * origin)
        zeros = unknowns.zero + unknowns.splay
        zero = zeros @ x
        transfer = self._transfer(radius, zero)
        unbalanced = (self._needs[:, 6:] - gives) @ x
        slope = ((self._transfer(radius + step, zero) - transfer) @ unbalanced[..., None]) / step
        trunk = self._needs[:, :6] - transfer @ self._needs[:, 6:] - slope * (unknowns.foot_radius - radius * origin)
        for joint in range(3):  # of all four legs at once, since no leg's torques depend on another's angles
            change = (self._transfer(radius, zero + step * (KINDS[6:] == 6 + joint)) - transfer) * unbalanced[:, None]
            slope = change.reshape(-1, 6, 4, 3).sum(axis=3) / step
            trunk -= slope @ (zeros - zero[:, None] * origin)[joint::3]

        holds = np.hstack([np.ones((len(samples.t), 6), bool), np.repeat(samples.swinging, 3, axis=1)])
        friction = self._still * (unknowns.dry @ x)
        sticking = np.linalg.norm(self._averaged(transfer * friction[:, None]), axis=2), self._averaged(friction)
        return Equations(
            self._windows @ samples.t,
            np.concatenate([self._averaged(trunk), self._averaged(self._needs[:, 6:])], axis=1),
            np.concatenate([self._averaged(-transfer @ gives), self._averaged(gives)], axis=1),
            self._averaged(1.0 - (holds & samples.usable[:, None])) == 0,
            np.hstack(sticking),
        )

    def _gives(self, lag: float) -> Array:
        """n × 12, affine: the motors' torques."""
        unknowns, demand = self._unknowns, self._samples.demand(lag)
        parts = np.stack([demand.feedforward + demand.feedback * ~_KNEES, demand.feedback * _KNEES], axis=2)
        parts *= self._robot.motors.strength[:, None]
        evenly = parts @ np.array([unknowns.strength, unknowns.knee_strength])
        return evenly + parts.sum(axis=2, keepdims=True) * unknowns.uneven

    def _transfer(self, radius: float, zero: Array) -> Array:
        """n × 6 × 12: from the joint torques that the ground's forces cause, to their wrench on the trunk."""
        points, axes = body_chains(self._robot, self._samples.q + self._robot.zero - zero)
        knee, foot = points[:, :, 2], points[:, :, 3]
        along = (foot - knee) / np.linalg.norm(foot - knee, axis=2, keepdims=True)
        sole = foot - (radius - self._robot.foot_radius) * along - radius * self._up[:, None]
        levers = rotations.cross(axes, sole[:, :, None] - points[:, :, :3])  # a row for each joint
        across = levers.swapaxes(2, 3)
        forces = np.linalg.solve(across @ levers + 1e-10 * np.eye(3), across).swapaxes(2, 3)
        wrenches = np.concatenate([forces, rotations.cross(sole[:, :, None], forces)], axis=3)
        return wrenches.reshape(-1, 12, 6).swapaxes(1, 2)

    def _averaged(self, values: Array) -> Array:
        return (self._windows @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
