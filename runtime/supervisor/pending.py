"""A transition that is waiting for its moment."""

from dataclasses import dataclass

from runtime.loaded_plan import LoadedPlan
from runtime.supervisor.joint_check import JointCheck
from runtime.supervisor.marks import Approach
from runtime.supervisor.transitions import Transition

PATIENCE = 4.0  # s of waiting for the robot to come to rest. A stop is then carried out, and any other request dropped
JUST_CHECKED = 0.1  # s in READY, within which the check of the joints that ends standing up still counts
# In the robot's units:
REST = 2.5  # the time for which a robot that has stopped stepping stands first
RUNNING = 0.15  # a level speed at which damped legs would let the robot slide or tumble
BOUNCING = 0.2  # a vertical speed at which the trot cannot take over from a plan
BEFORE_JUMP = 3.0  # the time before a jump is committed, in which the robot must be near its path
LOCATED = 0.03  # the estimate is this near the pose from outside before the robot decides on steps to its goal
HALTED = 0.04  # a robot that was running is damped once it is as slow as this


@dataclass
class PendingTransition:
    transition: Transition
    plan: LoadedPlan  # that it leads to
    due: float | None = None  # on the plan's clock: the end of the landing that it waits for
    joints: JointCheck | None = None  # that it waits for
    approach: Approach | None = None  # the walk to the plan's start, that it waits for
    running: bool = False  # a stop has found the robot too fast to be damped
    waited: float = 0.0  # s
