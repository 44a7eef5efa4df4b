"""An earlier plan as the starting point for a nearby motion."""

from dataclasses import replace

import numpy as np

from capriole_common import rotations
from offline.motion.motion import STEP, Motion, phases_of
from offline.refusal.causes import PlanError
from offline.wholebody.solution import WholeBody
from robots.robot import Robot
from trajectories.trajectory import Trajectory


def warm_start(motion: Motion, earlier: Trajectory) -> tuple[Motion, WholeBody]:
    """The motion with the earlier plan's durations wherever it leaves them free, and that plan on its knots."""
    old, new = phases_of(earlier.contact), phases_of(motion.contact)
    if [phase.contacts for phase in old] != [phase.contacts for phase in new]:
        raise PlanError(f'"{earlier.name}" has other contacts')
    if not np.allclose(np.diff(earlier.t), STEP):
        raise PlanError(f'the knots of "{earlier.name}" are not {STEP} s apart')
    old_ends, spell_ends = (np.cumsum([phase.knots for phase in phases]) for phases in (old, new))
    # Phases that follow each other on the same feet share that spell's change in length.
    wanted = np.diff(np.interp(motion.phase_ends, [0, *spell_ends], [0, *old_ends]).round(), prepend=0)
    motion = motion.retimed(
        [
            int(np.clip(n, *phase.span)) if phase.span else phase.knots
            for phase, n in zip(motion.phases, wanted, strict=True)
        ]
    )
    body = WholeBody.of(earlier).stretched(old_ends, np.cumsum([phase.knots for phase in phases_of(motion.contact)]))
    if motion.start_given:
        start = motion.start
        turn = rotations.continuous(rotations.from_rpy(start.rpy)[None], body.q[0, 3:7])[0]
        body.q[0], body.v[0] = np.concatenate([start.position, turn, start.joints]), motion.start_speeds
    return motion, body


def on_robot(motion: Motion, robot: Robot) -> Motion:
    """The same task for another version of its robot, whose legs may be a little longer or shorter."""
    start = motion.start
    q = np.concatenate([start.position, rotations.from_rpy(start.rpy), start.joints])
    theirs, ours = (each.leg_points(q)[:, 3, 2].min() - each.foot_radius for each in (robot, motion.robot))
    return replace(motion, robot=robot, start=replace(start, position=start.position + np.array([0, 0, ours - theirs])))
