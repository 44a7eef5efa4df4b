"""Keep a gait's trunk under the terrain's overhangs."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from offline.constraints.footholds import nominal_feet
from offline.guess import key_path
from offline.motion.motion import Motion
from offline.motion.obstacles import extent
from offline.motion.section import as_xy
from robots.robot import Robot

# In leg lengths.
_LOWEST_TRUNK = 0.38  # over the ground, at which a robot still trots
_HEAD_ROOM, _MORE_ROOM = 0.07, 0.05  # over its back: the least, and more where the trunk can go so low
_AROUND = 0.15  # it is down while any part of it is so near the overhang, seen from above
_SPACING = 0.1  # of the points that stand for the robot, seen from above

_RAMP = 20  # knots: half of the time in which it goes down, or comes up


def least_headroom(robot: Robot) -> float:
    """The lowest overhang that the robot can pass under."""
    return float((_LOWEST_TRUNK + _HEAD_ROOM) * robot.leg_length + extent(robot)[1, 2])


def ducked(motion: Motion) -> Motion:
    """With its guide lowered wherever that would strike an overhang."""
    guide, robot, size = motion.guide, motion.robot, motion.robot.leg_length
    if not guide or guide.posture is None or not motion.terrain.overhangs:
        return motion
    (xy, rpy), (low, high) = key_path(motion), extent(robot)
    forward, left = (
        np.arange(low[axis] - _AROUND * size, high[axis] + _AROUND * size, _SPACING * size) for axis in (0, 1)
    )
    outline = as_xy((xy @ [1, 1j])[:, None] + np.exp(1j * rpy[:, 2:]) * (forward[:, None] + 1j * left).ravel())
    ground = motion.terrain.height([nominal_feet(robot, *pose) for pose in zip(xy, rpy[:, 2], strict=True)]).max(axis=1)
    ceiling = motion.terrain.ceiling(outline, _SPACING * size / 2).min(axis=1)
    trunk = np.maximum(ceiling - ground - high[2] - (_HEAD_ROOM + _MORE_ROOM) * size, _LOWEST_TRUNK * size)
    needed = np.maximum(robot.stand_height - trunk, 0) * motion.guided

    window = np.hanning(2 * _RAMP + 1)
    held = sliding_window_view(np.pad(needed, 2 * _RAMP, "edge"), len(window)).max(axis=1)
    from_start = np.minimum(np.arange(len(needed)) / (2 * _RAMP), 1)
    lower = np.maximum(np.convolve(held, window / window.sum(), "valid") * from_start - motion.crouch, 0)
    guide = replace(guide, crouch=motion.crouch + lower, posture=guide.posture + lower[:, None, None] * [0, 0, 1])
    # The crouch is measured from the goal's height, which may be low enough already.
    height = min(motion.goal.height + lower[-1], max(motion.goal.height, robot.stand_height))
    return replace(motion, guide=guide, goal=replace(motion.goal, height=float(height)))
