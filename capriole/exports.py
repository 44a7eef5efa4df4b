"""A plan, a simulated run or a log in other programs' formats. docs/formats.md gives each layout."""

from collections.abc import Callable
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np

from capriole.arguments import checked_trajectory
from capriole.exporting import runs
from capriole.exporting.frameworks import write_for_framework
from capriole.log_files import mcap_export
from capriole.log_files.arrays import skim_log
from capriole.simulation.run import Run
from capriole_common.errors import InputError, warn
from capriole_common.overwriting import keeping_inputs
from capriole_common.readers.arrays import read_archive
from capriole_common.readers.formats import ARCHIVE, LCM_LOG, format_of_file
from capriole_common.readers.table import suggestion
from robots.description import robot_from_record
from trajectories.export import FORMATS, export_csv
from trajectories.resampling import resampled
from trajectories.trajectory import Trajectory

_MOST_FPS = 2000
_TASK_FPS = {"mjlab": 50, "beyondmimic": 50}  # their tasks take one frame for each 20 ms, whatever the file says


@keeping_inputs()
def export(
    trajectory: Trajectory | Run | str | Path,
    path: str | Path,
    format: str = "csv",
    fps: float | None = None,
    *,
    status: Callable[[str, float], None] = lambda message, share: None,
) -> int:
    """Write a plan or a simulated run, or the file of either, in another format. Returns the number of frames.

    The formats are "csv", "isaaclab", "isaaclab3", "mjlab", "beyondmimic", "amp" and "mcap". A log's file goes to
    "mcap" alone, and `status` hears how far that has come. `fps` is the number of frames a second. By default there
    is one for each knot, but 50 for "mjlab" and "beyondmimic".
    """
    if not isinstance(format, str) or format not in FORMATS:
        raise InputError(f'no format "{format}"; {suggestion(str(format), FORMATS)}')
    path = Path(path)
    ending, fitting = path.suffix.lower(), [name for name, end in FORMATS.items() if _ends_as(path, end)]
    if (fitting and format not in fitting) or ending == ".lcmlog":
        advice = f", or give --format {' or '.join(fitting)}" * bool(fitting)
        warn(f"{path}: its ending contradicts the format, {format}; end it in {FORMATS[format]}{advice}")
    if isinstance(trajectory, str | Path) and format_of_file(Path(trajectory)) == LCM_LOG:
        if format != "mcap" or fps is not None:
            raise InputError(f"{trajectory}: it is a log, which is exported whole; give --format mcap, and no --fps")
        return mcap_export.write_log(skim_log(Path(trajectory), status), path, partial(status, f"writing {path.name}"))
    trajectory = _as_trajectory(trajectory)
    least = 1 / trajectory.duration
    if fps is not None and (isinstance(fps, bool) or not isinstance(fps, Real) or not least <= fps <= _MOST_FPS):
        raise InputError(f"fps is {fps!r:.60}; give a number from {least:.3g} to {_MOST_FPS}")
    rate = float(fps or _TASK_FPS.get(format) or round((len(trajectory.t) - 1) / trajectory.duration, 6))
    frames = trajectory if format in ("csv", "mcap") and fps is None else resampled(trajectory, rate)
    if format in ("csv", "mcap"):
        (export_csv if format == "csv" else mcap_export.write_trajectory)(frames, path)
    else:
        contacts = trajectory.contact.take(np.searchsorted(trajectory.t, frames.t + 1e-9) - 1, axis=0, mode="clip")
        write_for_framework(format, frames, contacts, robot_from_record(trajectory.meta["robot"]), rate, path)
    return len(frames.t)


def _as_trajectory(source: Trajectory | Run | str | Path) -> Trajectory:
    if isinstance(source, Run):
        return runs.of_run(source)
    is_archive = isinstance(source, str | Path) and format_of_file(Path(source)) == ARCHIVE
    if is_archive and "tick_t" in (stored := read_archive(Path(str(source)), "give a trajectory or a run")):
        return runs.of_stored_run(stored, Path(str(source)))
    return checked_trajectory(source)


def _ends_as(path: Path, ending: str) -> bool:
    """`hop.npz` may be any format's .npz, and `hop.mjlab.npz` only mjlab's."""
    name = path.name.lower()
    return name.endswith(ending if name.endswith(tuple(FORMATS.values())) else ending[ending.rindex(".") :])
