"""One plan, loaded and ready to fly. A runtime holds one of these for each plan that the operator may name."""

from pathlib import Path

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from runtime.description import Description
from runtime.library import Library
from runtime.settings import Settings


class LoadedPlan:
    """`folder` is what `capriole codegen` wrote. Nothing here changes during a run."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.description = description = Description.load(folder)
        if abs(description.horizon - settings.horizon) > 1e-6:
            raise InputError(
                f"{folder}: generated for a horizon of {description.horizon:g} s, not {settings.horizon:g} s"
            )
        if description.tolerances != settings.tolerances:
            raise InputError(f"{folder}: generated with other tolerances of the MPC than those of these settings")
        self.library = Library(folder, settings.back_end)
        segments, schedule = self.library.tables["segments"], description.schedule
        self.landing_poses: dict[float, Array] = {  # the joints' angles, by the time at which each flight ends
            end: segments["power"]["q"][segments["start"].searchsorted(min(end, schedule.end)), 0]
            for _, end in schedule.flights
        }
