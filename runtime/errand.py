"""A request that a walking robot must come to rest for."""

from collections.abc import Callable

from runtime.following.walking import Walker
from runtime.loaded_plan import LoadedPlan

REST = 2.5  # in the robot's time: for which it stands first
PATIENCE = 4.0  # s, after which nobody expects it any more


class Errand:
    """To "stand" ready for `plan`, or to "fly" it. `unfit` says why the robot could not fly a plan as it is."""

    def __init__(
        self, request: str, plan: LoadedPlan, walker: Walker, unfit: Callable[[LoadedPlan], str | None]
    ) -> None:
        self.request, self.plan, self._walker, self._unfit = request, plan, walker, unfit
        self._waited = 0.0
        self.dropped: str | None = None  # what to tell the operator
        walker.stand_on(plan.description.first)

    def is_due(self, dt: float) -> bool:
        """Ask on every tick, until it is due or dropped."""
        self._waited += dt
        obstacle: str | None = "the robot has not come to rest"
        if self._walker.rested >= REST * self.plan.description.units.time:
            obstacle = self._unfit(self.plan) if self.request == "fly" else None
        if obstacle and self._waited > PATIENCE:
            self.dropped = f'"{self.request}" is dropped: {obstacle}'
            self._walker.stand_on()
        return not obstacle
