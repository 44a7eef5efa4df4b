"""A transition that is waiting for its moment."""

from dataclasses import dataclass

from runtime.loaded_plan import LoadedPlan
from runtime.supervisor.transitions import Transition

REST = 2.5  # in the robot's time: for which a robot that has stopped stepping stands first
PATIENCE = 4.0  # s of waiting for that, after which nobody expects the request to be carried out any more


@dataclass
class PendingTransition:
    transition: Transition
    plan: LoadedPlan  # that it leads to
    due: float = 0.0  # on the plan's clock, if it waits for a landing
    waited: float = 0.0  # s
