"""The legs as the centroidal problem sees them: massless, with two links behind an abduction joint.

This is the paper's range of motion, in the shape of a real leg's workspace, with estimates of the motors' torque
and speed beside it. The whole-body problem then enforces the exact limits.
"""

import casadi as ca
import numpy as np

from offline import limits
from offline.centroidal import spatial, weights
from offline.centroidal.body import split
from offline.centroidal.program import Term
from offline.motion.motion import EARTH_GRAVITY, Motion
from offline.units import units_of

_RANGE_MARGIN = 0.15  # rad inside each joint's range
_LEAST_BEND = 0.8  # rad: a straighter knee has little leverage left for the controller
_MOST_SPLAY = 0.6  # rad
_FOOT_SPACING = 0.25  # leg lengths between neighbouring feet


class Leg:
    def __init__(self, motion: Motion, leg: int) -> None:
        robot = motion.robot
        self.motion, self.unit = motion, units_of(robot)
        self.joints = slice(3 * leg, 3 * leg + 3)
        abad, hip, knee, foot = robot.stand_points[leg]
        self.origin = np.array([hip[0], abad[1], hip[2]])
        self.offset = foot[1] - abad[1]  # of the leg's plane from the abduction axis
        thigh, shank = (knee - hip)[::2], (foot - knee)[::2]
        self.thigh, self.shank = float(np.linalg.norm(thigh)), float(np.linalg.norm(shank))
        thigh_angle, shank_angle = np.arctan2(thigh[0], -thigh[1]), np.arctan2(shank[0], -shank[1])
        self.knee_side = -np.sign(shank_angle - thigh_angle)  # +1 if the knee points forward

        # Each joint's range as an angle that swings the foot forward (hip, knee), whatever the URDF's signs.
        forward = np.sign(-robot.stand_axes[self.joints][:, 1])
        travel = np.array([robot.lower + _RANGE_MARGIN, robot.upper - _RANGE_MARGIN])[:, self.joints] - robot.stand[self.joints]
        self.splay = float(min(np.abs(travel[:, 0]).min(), _MOST_SPLAY))
        self.thigh_range = np.sort(np.clip(thigh_angle + forward[1] * travel[:, 1], -np.pi, np.pi))
        bend = np.sort(-self.knee_side * (shank_angle - thigh_angle + forward[2] * travel[:, 2]))
        self.bend_range = np.clip(bend, min(_LEAST_BEND, abs(shank_angle - thigh_angle)), np.pi - _RANGE_MARGIN)

    def reach(self, body: ca.SX, com_body: ca.SX, foot: ca.SX, posture: ca.SX, tolerance: ca.SX, ground: ca.SX, excess: ca.SX) -> Term:
        """The foot is inside the leg's workspace (excess 0), and the knee is above the ground (excess 1)."""
        com, _, _, orientation = split(body)
        d = self._leg_vector(body, com_body, foot)
        cos_bend, sin_bend, length_squared = self._bend(d)
        chord = ca.vertcat(d[0], d[1] - self.offset, d[2])
        along = (self.thigh**2 + self.thigh * self.shank * cos_bend) / length_squared
        across = self.knee_side * self.thigh * self.shank * sin_bend / length_squared
        thigh = along * chord + across * ca.vertcat(-d[2], 0, d[0])
        middle, half = self.thigh_range.mean(), np.ptp(self.thigh_range) / 2
        workspace = [
            (cos_bend - np.cos(self.bend_range[0])) / 4,
            (np.cos(self.bend_range[1]) - cos_bend) / 2,
            (np.cos(half) - (thigh[0] * np.sin(middle) - thigh[2] * np.cos(middle)) / self.thigh) / 2,
            (chord[1] + np.tan(self.splay) * d[2]) / self.unit.length,
            (-chord[1] + np.tan(self.splay) * d[2]) / self.unit.length,
        ]
        knee_body = self.origin + np.array([0, self.offset, 0]) + thigh - com_body
        knee_height = com[2] + spatial.to_world(orientation, knee_body)[2] - ground
        return Term(
            cost=self._off_posture(d, posture, tolerance),
            below=[ca.vertcat(*workspace) - excess[0], limits.KNEE_CLEARANCE - knee_height / self.unit.length - excess[1]],
        )

    def rest(self, body: ca.SX, com_body: ca.SX, foot: ca.SX, posture: ca.SX) -> Term:
        """The motion ends near the standing pose."""
        return Term(cost=self._off_posture(self._leg_vector(body, com_body, foot), posture, weights.FINAL_POSTURE))

    def stance(self, body: ca.SX, com_body: ca.SX, omega: ca.SX, foot: ca.SX, force: ca.SX, axes: ca.SX, excess: ca.SX) -> Term:
        """The foot stays put. Its force is inside the friction pyramid (excess 0) and the motors' torque (1) and speed (2)."""
        motion, motors = self.motion, self.motion.robot.motors
        _, velocity, _, orientation = split(body)
        surface_force = ca.reshape(axes, 3, 3) @ force  # the axes arrive row by row, so this is their transpose
        pyramid = limits.pyramid(motion) @ surface_force

        d = self._leg_vector(body, com_body, foot)
        _, sin_bend, length_squared = self._bend(d)
        force_body = spatial.to_body(orientation, force) * motion.robot.mass * EARTH_GRAVITY
        moment = ca.cross(d, force_body)
        lever = self.thigh * self.shank * sin_bend
        push = -(ca.dot(d, force_body) - self.offset * force_body[1]) * lever / length_squared
        knee = push + self.knee_side * moment[1] / 2  # positive as it straightens the leg
        d_rate = -spatial.to_body(orientation, velocity) - ca.cross(omega, d + self.origin - com_body)
        knee_rate = ca.dot(d, d_rate) / lever
        torque = ca.vertcat(moment[0], moment[1], knee) / limits.torque(motion)[self.joints]
        stall, free_speed = motors.stall[self.joints][2], motors.free_speed[self.joints][2]
        voltage = ca.vertcat(knee / stall + knee_rate / free_speed, -knee_rate / free_speed) / motion.margins.voltage
        return Term(
            cost=ca.sumsqr(force / weights.FORCE) + ca.sumsqr(surface_force[:2] / weights.SIDE_FORCE),
            below=[
                pyramid[:-1] - excess[0],
                limits.least_force(motion) - pyramid[-1],
                ca.vertcat(torque, -torque) - 1 - excess[1],
                voltage - 1 - excess[2],
            ],
            advance=foot,
        )

    def _leg_vector(self, body: ca.SX, com_body: ca.SX, foot: ca.SX) -> ca.SX:
        com, _, _, orientation = split(body)
        return spatial.to_body(orientation, foot - com) + com_body - self.origin

    def _bend(self, d: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
        """The cosine and sine of the knee's bend, and the squared distance from hip to foot."""
        length_squared = ca.sumsqr(d) - self.offset**2
        cos_bend = (length_squared - self.thigh**2 - self.shank**2) / (2 * self.thigh * self.shank)
        floor = 0.1 * self.unit.length**2
        return cos_bend, spatial.smooth_sqrt(1 - cos_bend**2), ca.sqrt(length_squared**2 + (floor / 4) ** 2)

    def _off_posture(self, d: ca.SX, posture: ca.SX, tolerance: ca.SX | float) -> ca.SX:
        return ca.sumsqr((d + self.origin - posture) / (tolerance * self.unit.length))


def swing(body: ca.SX, omega: ca.SX, foot: ca.SX, foot_velocity: ca.SX, h: ca.SX, tolerance: ca.SX) -> Term:
    """The foot moves freely, at a cost on its speed relative to the trunk."""
    com, velocity, _, orientation = split(body)
    relative = foot_velocity - velocity - ca.cross(spatial.to_world(orientation, omega), foot - com)
    return Term(cost=ca.sumsqr(relative / tolerance), advance=foot + h * foot_velocity)


def spacing(body: ca.SX, feet: ca.SX, size: ca.SX, excess: ca.SX) -> Term:
    """Left feet stay left of right ones, and front feet ahead of hind ones."""
    forward, left = (spatial.to_world(split(body)[3], ca.SX(axis)) for axis in ([1, 0, 0], [0, 1, 0]))
    fr, fl, hr, hl = ca.vertsplit(feet, 3)
    gaps = ca.vertcat(ca.dot(left, fl - fr), ca.dot(left, hl - hr), ca.dot(forward, fr - hr), ca.dot(forward, fl - hl))
    return Term(below=[_FOOT_SPACING - gaps / size - excess])


def on_surface(foot: ca.SX, plane: ca.SX) -> Term:
    """n · p = d at touchdown."""
    return Term(equal=[ca.dot(plane[:3], foot) - plane[3]])
