"""What a controller must do. All share the stages before them, and the supervisor's checks."""

from abc import ABC, abstractmethod

from runtime.control.tracker import Tracker
from runtime.loaded_plan import LoadedPlan
from runtime.settings import Settings
from runtime.signals import Signals


class Controller(ABC):
    """One is made for each plan, before the run starts."""

    follows_reference = True  # if so, a robot that is far from the reference is given up
    solve_seconds: float | None = None  # spent solving in the last command

    def __init__(self, signals: Signals, tracker: Tracker, plan: LoadedPlan, settings: Settings) -> None:
        self._signals, self._tracker, self._settings = signals, tracker, settings

    @property
    def force_scale(self) -> float:
        """The factor on the plan's forces, for the mass that was estimated."""
        return 1.0

    def reset(self) -> None:  # noqa: B027
        """Before a motion: keep nothing of the last."""

    @abstractmethod
    def command(self, late: bool) -> None:
        """Write torques, targets and gains in `signals.joints`. If the tick is `late`, there is no time to solve."""
