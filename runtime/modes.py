"""The runtime's modes. supervisor/transitions.py has the ways from one to another."""

from enum import Enum, auto


class Mode(Enum):
    PASSIVE = auto()  # the legs are not ours
    STAND_UP = auto()  # moving to the plan's first pose
    READY = auto()  # holding it
    EXECUTE = auto()  # flying the plan
    HOLD = auto()  # balancing in its last pose, with steps if the feet landed far from their places
    WALK = auto()  # going where it is steered, or standing if it is not
    DAMP = auto()  # given up, after a stop or a fault
    RECOVER = auto()  # rolling on to its belly after a fall, to stand up from there


PASSIVE, STAND_UP, READY, EXECUTE, HOLD, WALK, DAMP, RECOVER = Mode  # a member is slow to look up on its class
FOLLOWING = (EXECUTE, WALK, HOLD)  # all four stages run
DRIVING = (*FOLLOWING, STAND_UP, READY, RECOVER)  # the legs are ours
