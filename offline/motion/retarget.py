"""`--mocap`: put a clip in the place of a motion's phases."""

from dataclasses import replace

import numpy as np

from capriole_common.readers.table import Table
from offline.motion.clip import ClipFile
from offline.motion.fitted_clip import fit_clip
from offline.motion.motion import Goal, Guide, Motion, Start
from offline.motion.phases import check_length
from offline.motion.poses import read_goal, read_start
from offline.motion.routine import lay_out
from offline.motion.section import as_xy


def retarget(motion: Motion, file: ClipFile, from_rest: bool = False) -> Motion:
    """`motion` gives the robot, the terrain, the settings and where to start; a clip gives the rest.

    The plan starts and ends at speed, as the clip does, unless `from_rest` adds strides that lead in and out.
    """
    robot, start, clip = motion.robot, motion.start, fit_clip(file, motion.robot, from_rest)
    if from_rest:
        keys = {"start": {"position": start.position[:2].tolist(), "yaw_deg": float(np.degrees(start.rpy[2]))}}
        table = Table(keys, motion.source, keys)
        start = read_start(table, robot, motion.terrain, (True,) * 4, False)
        routine = lay_out([clip], robot, motion.terrain, start, str(file.path))
        phases, guide = routine.phases, routine.guide
        check_length(table, len(guide.rpy) - 1)
        goal = read_goal(table, robot, motion.terrain, start, guide, True)
    else:
        phases, yaw = clip.section.phases, start.rpy[2]
        position = start.position[:2] + as_xy(clip.section.position * np.exp(1j * yaw))
        guide = Guide(position, clip.section.rpy + np.array([0, 0, yaw]), clip.section.posture, running=True)
        start = Start(start.position, guide.rpy[0], robot.stand)
        goal = Goal(position[-1], guide.rpy[-1], robot.stand_height)
    return replace(
        motion, phases=phases, start=start, goal=goal, waypoints=(), guide=replace(guide, clip=True), chosen=None
    )
