"""Say why a motion cannot be planned."""

from typing import Any

from capriole_common.errors import ResultError
from offline.centroidal.problem import CentroidalProblem, Excess
from offline.motion.motion import Motion
from trajectories.trajectory import Trajectory

# For each limit of the centroidal problem: the excess that no whole-body trick makes up, and what would help.
_LIMITS = {
    "leg reach": (0.2, "bring the goal or the footholds closer, or lengthen the flight"),
    "ground clearance": (1.0, "lengthen the flight, or move the poses away from the obstacle"),
    "friction": (0.6, "ask for less travel or turn, or lengthen the stance or the flight"),
    "motor torque": (1.0, "lengthen the stance, or ask for a smaller jump"),
    "motor speed": (0.6, "shorten the flight, or ask for a smaller jump"),
}
_OVERREACH = 0.01  # leg lengths
_FREE_TIMING = "`duration = [shortest, longest]` lets the planner choose"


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


def refuse_impossible(motion: Motion, centroidal: CentroidalProblem) -> str | None:
    """Raise if the first centroidal solution is hopeless. Otherwise, name the limit that it strains most, if any."""
    if _overreach(motion, centroidal):
        centroidal.insist()
    excesses = centroidal.excesses()
    if not excesses and not centroidal.converged:
        raise PlanError(
            f"{motion.source}: no feasible plan: no forces on these contacts reach these poses; {_FREE_TIMING}"
        )
    if not excesses:
        return None
    # As in Formulation 1, the range of motion is not traded away: a nearly straight leg has no leverage to spare.
    if first := _overreach(motion, centroidal):
        advice = f"{_LIMITS[first.limit][1]} ({_FREE_TIMING}), or raise `reach` under [margins]"
        message = f"the leg reach limit binds at {first.time:.2f} s; {advice}"
        raise PlanError(f"{motion.source}: no feasible plan: {message}", limit=first.limit)
    worst = max(excesses, key=lambda excess: excess.share / _LIMITS[excess.limit][0])
    hopeless, advice = _LIMITS[worst.limit]
    others = [excess.limit for excess in excesses if excess is not worst]
    message = f"the {worst.limit} limit binds at {worst.time:.2f} s"
    message += f" (so do: {', '.join(others)})" if others else ""
    message += f"; {advice}" + ("" if any(phase.span for phase in motion.phases) else f" ({_FREE_TIMING})")
    if worst.share > hopeless or not centroidal.converged:
        raise PlanError(f"{motion.source}: no feasible plan: {message}", limit=worst.limit)
    return message


def _overreach(motion: Motion, centroidal: CentroidalProblem) -> Excess | None:
    """The excess in the legs' reach, if that is what the motion strains most."""
    first = next(iter(centroidal.excesses()), None)
    return first if first and first.limit == "leg reach" and first.share > _OVERREACH and not motion.adrift else None
