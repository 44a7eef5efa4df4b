"""The error for a motion that was understood but could not be planned."""

from typing import Any

from capriole_common.errors import ResultError
from trajectories.trajectory import Trajectory


class PlanError(ResultError):
    """`trajectory` is the attempt that failed its audit, if the planner got that far."""

    def __init__(self, message: str, trajectory: Trajectory | None = None, limit: str | None = None) -> None:
        super().__init__(message)
        self.trajectory, self.limit = trajectory, limit

    @property
    def details(self) -> dict[str, Any]:
        """For `--json`."""
        meta = self.trajectory.meta if self.trajectory else {}
        return {"limit": self.limit, **{key: meta[key] for key in ("residuals", "rounds", "audit") if key in meta}}
