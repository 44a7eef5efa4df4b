"""The one way in to every report."""

from collections.abc import Callable, Iterable
from pathlib import Path

from capriole.calibration.result import Calibration
from capriole.report.calibration_page import write_calibration_page
from capriole.report.document import check_report_path
from capriole.report.drive_page import steering_charts, write_drive_page
from capriole.report.motion_page import write_motion_page
from capriole.report.sources import driving_log, read_sources
from capriole.report.sweep_page import write_sweep_page
from capriole.simulation.run import Run
from capriole.simulation.statistics import Sweep
from capriole_common.errors import InputError
from capriole_common.overwriting import keeping_inputs
from trajectories.trajectory import Trajectory


@keeping_inputs()
def write_report(
    trajectory: Trajectory | Sweep | Calibration | str | Path,
    path: str | Path,
    runs: Iterable[Run | str | Path] = (),
    *,
    status: Callable[[str, float], None] = lambda message, share: None,
) -> None:
    """Show a plan and its runs as one `.html` page that needs no network, or as a `.gif`.

    The plan may be its file or a log, which holds one; a run may be the file of one, or a log. A `Sweep` or a
    `Calibration` in place of the plan gives its own page. `status` hears how far a GIF has come.
    """
    path, flown = Path(path), [runs] if isinstance(runs, Run | str | Path) else list(runs)
    check_report_path(path, animated=not isinstance(trajectory, Sweep | Calibration))
    if isinstance(trajectory, Sweep | Calibration) and flown:
        raise InputError(f"runs are shown beside a plan, not a {type(trajectory).__name__}; leave them out")
    if isinstance(trajectory, Sweep):
        write_sweep_page(trajectory, path)
    elif isinstance(trajectory, Calibration):
        write_calibration_page(trajectory, path)
    elif path.suffix.lower() == ".gif":
        from capriole.report.gif import write_gif  # Matplotlib is slow to import

        write_gif(*read_sources(trajectory, flown), path, status)
    elif (drive := driving_log(trajectory)) and not drive.flights() and not flown:
        write_drive_page(drive, Path(str(trajectory)), path)
    else:
        write_motion_page(*read_sources(trajectory, flown), path, steering_charts(drive) if drive else [])
