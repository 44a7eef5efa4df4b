"""What a controller must do. All share the estimator, the touchdown detector, the time shift and the safety checks."""

from typing import Protocol

from runtime.following.time_shift import Timing


class Controller(Protocol):
    weighs: bool  # it scales its forces for the mass that was found
    solve_seconds: float | None  # spent solving in the last command

    def reset(self) -> None:
        """Before a motion: keep nothing of the last."""

    def command(self, timing: Timing, dt: float, late: bool) -> None:
        """Write torques, targets and gains in the library's `joints`. Its estimate and reference are up to date."""
