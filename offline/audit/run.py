"""Run every check. docs/audit.md lists them."""

import numpy as np

from offline.audit import contacts, dynamics, joints, solids
from offline.audit.own_limits import own_limits
from offline.audit.replay import Physics, replay
from offline.audit.report import Audit
from offline.audit.task import balance, task
from robots.description import robot_from_record
from robots.robot import Robot
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory


def audit(trajectory: Trajectory, where: str = "trajectory", robot: Robot | None = None) -> Audit:
    """Check a trajectory against the robot and the terrain that it carries.

    `where` names it in errors. `robot` saves building that robot again.
    """
    robot = robot or robot_from_record(trajectory.meta["robot"], where)
    terrain = terrain_from_record(trajectory.meta["motion"]["terrain"], where)
    physics = Physics(robot, trajectory.gravity)
    with np.errstate(all="ignore"):  # a wild trajectory overflows, and then fails
        between = replay(trajectory, physics)
        return Audit(
            (
                *dynamics.stored_values(trajectory, between, physics),
                *dynamics.equations_of_motion(trajectory, between, physics),
                *dynamics.flight(trajectory, between, physics),
                *contacts.footholds(trajectory, between, robot, terrain),
                *contacts.landings(trajectory, robot, terrain),
                *contacts.pushes(trajectory, between, terrain),
                *joints.joints_and_motors(trajectory, between, robot),
                *solids.ground(between, robot, terrain),
                *solids.crossing(between, robot),
                *task(trajectory),
                *balance(trajectory, robot),
                *own_limits(trajectory, where),
            )
        )
