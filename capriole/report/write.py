"""The one way in to every report."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from capriole.calibration.result import Calibration
from capriole.log_files.arrays import Log
from capriole.report.calibration_page import write_calibration_page
from capriole.report.document import check_report_path
from capriole.report.drive_page import steering_charts, write_drive_page
from capriole.report.motion_page import motion_charts, write_motion_page
from capriole.report.sources import opened, read_sources
from capriole.report.style import ENDINGS, Style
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
    size: str | Sequence[int] | None = None,
    view: str | Sequence[float] | None = None,
    speed: float | None = None,
    exposures: int | None = None,
    forces: bool = False,
    chart: str | None = None,
    status: Callable[[str, float], None] = lambda message, share: None,
) -> None:
    """Show a plan and its runs. The ending of `path` chooses how.

    `.html` is a page that needs no network, `.mp4` and `.gif` are films, `.png` is a still with several exposures, and
    `.pdf` and `.svg` are the charts. docs/report.md explains the keywords. The plan may be its file or a log, which
    holds one; a run may be the file of one, or a log. A `Sweep` or a `Calibration` in place of the plan gives its own
    page. `status` hears how far long work has come.
    """
    path, flown = Path(path), [runs] if isinstance(runs, Run | str | Path) else list(runs)
    check_report_path(path, () if isinstance(trajectory, Sweep | Calibration) else ENDINGS)
    style = Style.of(
        path.suffix.lower(), size=size, view=view, speed=speed, exposures=exposures, forces=forces, chart=chart
    )
    if isinstance(trajectory, Sweep | Calibration) and flown:
        raise InputError(f"runs are shown beside a plan, not a {type(trajectory).__name__}; leave them out")
    if isinstance(trajectory, Sweep):
        write_sweep_page(trajectory, path)
    elif isinstance(trajectory, Calibration):
        write_calibration_page(trajectory, path)
    else:
        _write_motion(opened(trajectory, status), flown, path, style, status)


def _write_motion(
    source: Trajectory | Log,
    runs: Sequence[Run | str | Path],
    path: Path,
    style: Style,
    status: Callable[[str, float], None],
) -> None:
    ending, steering = path.suffix.lower(), steering_charts(source) if isinstance(source, Log) else []
    only_driven = isinstance(source, Log) and source.header["settings"].get("walk") and not (runs or source.flights(0))
    if ending in (".pdf", ".svg"):
        from capriole.report.figures import write_figure  # Matplotlib is slow to import

        flights = [] if only_driven else motion_charts(*read_sources(source, runs, status))
        write_figure([*flights, *steering], path, style)
    elif ending in ENDINGS:
        from capriole.report.pictures import write_picture

        write_picture(*read_sources(source, runs, status), path, style, status)
    elif only_driven and isinstance(source, Log):
        write_drive_page(source, path)
    else:
        write_motion_page(*read_sources(source, runs, status), path, steering)
