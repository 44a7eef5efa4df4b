"""Reduce a robot's leg to the few numbers that the centroidal problem uses."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from offline.constraints import limits
from offline.motion.motion import Motion

_RANGE_MARGIN = 0.15  # rad inside each joint's range
_MOST_SPLAY = 0.6  # rad


@dataclass(frozen=True, eq=False)
class LegShape:
    """In body axes, and the same whatever the URDF's signs and zeros."""

    origin: Array  # on the abduction axis, level with the hip
    offset: float  # of the leg's plane, to the left of that axis
    thigh: float
    shank: float
    length: float
    knee_side: float  # +1 if the knee points forward, −1 if back
    cos_bend: Array  # at the knee's straightest and most folded
    thigh_middle: Array  # the thigh's direction in the middle of its range
    cos_thigh_swing: float  # of half that range
    tan_splay: float
    weight: float  # the unit of force
    torque: Array
    knee_stall: float  # both at the planned voltage
    knee_free_speed: float
    knee_viscous: float
    easy: Array  # the shares of `torque`, and of the voltage, that cost nothing


def leg_shape(motion: Motion, leg: int) -> LegShape:
    robot, joints = motion.robot, slice(3 * leg, 3 * leg + 3)
    abad, hip, knee, foot = robot.stand_points[leg]
    thigh, shank = (knee - hip)[::2], (foot - knee)[::2]
    thigh_angle, shank_angle = np.arctan2(thigh[0], -thigh[1]), np.arctan2(shank[0], -shank[1])
    bend = shank_angle - thigh_angle

    # How far each joint can go from the standing pose, as an angle that swings the foot forward.
    travel = (np.array([robot.lower + _RANGE_MARGIN, robot.upper - _RANGE_MARGIN]) - robot.stand)[:, joints]
    forward = travel * np.sign(-robot.stand_axes[joints, 1])
    thigh_range = np.clip(thigh_angle + forward[:, 1], -np.pi, np.pi)
    bends = np.clip(
        np.sort(np.sign(bend) * (bend + forward[:, 2])),
        min(2 * np.arccos(motion.margins.reach), abs(bend)),
        np.pi - _RANGE_MARGIN,
    )
    easy = limits.comfort(motion)
    return LegShape(
        origin=np.array([hip[0], abad[1], hip[2]]),
        offset=foot[1] - abad[1],
        thigh=float(np.linalg.norm(thigh)),
        shank=float(np.linalg.norm(shank)),
        length=robot.leg_length,
        knee_side=-np.sign(bend),
        cos_bend=np.cos(bends),
        thigh_middle=np.array([np.sin(thigh_range.mean()), 0, -np.cos(thigh_range.mean())]),
        cos_thigh_swing=np.cos(np.ptp(thigh_range) / 2),
        tan_splay=np.tan(min(np.abs(travel[:, 0]).min(), _MOST_SPLAY)),
        weight=robot.units.force,
        torque=limits.torque(robot, motion.margins)[joints],
        knee_stall=(robot.motors.strength * robot.motors.stall)[joints][2] * motion.margins.voltage,
        knee_free_speed=limits.free_speed(robot)[joints][2] * motion.margins.voltage,
        knee_viscous=robot.motors.viscous[joints][2],
        easy=np.array([easy.torque / motion.margins.torque, easy.voltage / motion.margins.voltage]),
    )
