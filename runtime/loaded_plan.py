"""One plan, loaded and ready to fly. A runtime holds one of these for each plan that the operator may name."""

from collections.abc import Callable
from pathlib import Path

from capriole_common.errors import InputError
from runtime.description import Description
from runtime.following.commitment import Commitments
from runtime.following.controller import Controller
from runtime.following.execution import Execution
from runtime.following.holding import Holding
from runtime.following.mpc import CentroidalMpc
from runtime.following.pd import JointPd
from runtime.following.safety import TrackingCheck
from runtime.following.walking import Walker
from runtime.library import Library
from runtime.rivals.convex import ConvexMpc
from runtime.sensing.estimator import Estimator
from runtime.settings import Settings

_CONTROLLERS: dict[str, Callable[[Library, Description, Settings], Controller]] = {
    "mpc": CentroidalMpc,
    "convex": ConvexMpc,
    "pd": JointPd,
}


class LoadedPlan:
    """`folder` is what `capriole codegen` wrote."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.description = plan = Description.load(folder)
        if abs(plan.horizon - settings.horizon) > 1e-6:
            raise InputError(f"{folder}: generated for a horizon of {plan.horizon:g} s, not {settings.horizon:g} s")
        if plan.tolerances != settings.tolerances:
            raise InputError(f"{folder}: generated with other tolerances of the MPC than those of these settings")
        self.library = library = Library(folder, settings.back_end)
        self.controller = _CONTROLLERS[settings.controller](library, plan, settings)
        self.estimator = Estimator(library, plan)
        self.execution = Execution(library, plan, settings, self.estimator, self.controller)
        self.walker = Walker(library, plan, self.execution)
        self.holding: Holding | None = None  # if it may step in HOLD
        self._settle_rounds = settings.settle_rounds if plan.room else 0
        self.tracking = TrackingCheck(library, plan)
        self.commitments = Commitments(library, plan)

    def rewind(self) -> None:
        """To the plan's start, from wherever it or a walk has got to."""
        self.library.use_strides(False)
        self.library.state.walk.stepping = False
        self.execution.begin(self.description.plan)
        if self._settle_rounds:
            self.holding = Holding(self.library, self.description, self.walker, self._settle_rounds)
