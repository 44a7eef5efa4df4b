"""What a report shows: a trajectory or a log, then any simulated runs and logs of the same plan."""

import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from capriole.arguments import checked_trajectory
from capriole.learning.findings import findings
from capriole.log_files.arrays import Flight, Log, skim_log
from capriole.report.recording import Recording, thinned
from capriole.simulation.run import Run
from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from capriole_common.readers.arrays import read_archive
from capriole_common.readers.formats import LCM_LOG, format_of_file
from trajectories.trajectory import Trajectory

_AFTER = 1.5  # s of a log that are shown past the motion's end
_READ_AFTER = 5.0  # s that are read
_OTHER_START = 0.5  # rad in any joint: a run that starts this far from the plan's pose is of another plan
_ARRAYS = ("t", "q", "v", "tau", "force")


def opened(source: Trajectory | Log | str | Path, status: Callable[[str, float], None]) -> Trajectory | Log:
    if isinstance(source, str | Path) and _is_log(Path(source)):
        return skim_log(Path(source), status)
    return source if isinstance(source, Log) else checked_trajectory(source)


def read_sources(
    source: Trajectory | Log | str | Path,
    runs: Sequence[Run | str | Path],
    status: Callable[[str, float], None] = lambda message, share: None,
) -> tuple[Trajectory, list[Recording]]:
    """If `source` is a log, the plan is that of its last flight."""
    first = opened(source, status)
    if isinstance(first, Log):
        plan = _plans_flown(first)[-1]
        recordings = _logged(first, plan)
    else:
        plan, recordings = first, []
    for number, run in enumerate(runs, 1):
        if isinstance(run, Run):
            start_us = run.statuses[0].time_us if run.statuses else 0
            solves = np.reshape([(1e-6 * (s.time_us - start_us), s.solve_us) for s in run.statuses], (-1, 2))
            arrays = {name: getattr(run, name) for name in _ARRAYS}
            recordings.append(_simulated(Path(f"run {number}"), run.summary(), arrays, solves, plan))
        elif not isinstance(run, str | Path):
            raise InputError(f"runs has a {type(run).__name__}; give what capriole.simulate returns, or a file")
        elif _is_log(path := Path(run)):
            recordings += _logged(skim_log(path, status), plan)
        else:
            recordings.append(_stored(path, plan))
    return plan, recordings


def _is_log(path: Path) -> bool:
    return format_of_file(path) == LCM_LOG


def _stored(path: Path, plan: Trajectory) -> Recording:
    run = read_archive(path, "give a whole log, or a run that `capriole sim --out FILE` wrote")
    try:
        solves = np.column_stack([run["tick_t"], run["solve_us"]])
        return _simulated(path, json.loads(str(run["meta"])), {name: run[name] for name in _ARRAYS}, solves, plan)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, RecursionError):
        raise InputError(f"{path}: neither a whole log nor a run; `capriole sim --out FILE` writes one") from None


def _simulated(
    path: Path, summary: dict[str, Any], arrays: dict[str, Array], solves: Array, plan: Trajectory
) -> Recording:
    rows = thinned(arrays["t"])
    t, q, v, tau, force = (arrays[name].take(rows, axis=0, mode="clip") for name in _ARRAYS)
    if np.abs(q[0, 7:] - plan.q[0, 7:]).max() > _OTHER_START:
        raise InputError(f"{path}: this run does not start as the plan does; give runs of the same trajectory")
    x, y, yaw = summary["anchor"]
    back = rotations.from_rpy([0, 0, -yaw])
    q[:, :3], q[:, 3:7] = (q[:, :3] - [x, y, 0]) @ rotations.matrix(back).T, rotations.multiply(back, q[:, 3:7])
    errors = f"yaw {summary['yaw_error_deg']:.1f}° and {100 * summary['position_error_m']:.1f} cm from the goal"
    success = summary["success"]
    verdict = f"{'succeeded' if success else 'failed'} in simulation: {'; '.join(summary['failures']) or errors}"
    force = force @ rotations.matrix(back).T
    return Recording(path.name, t, q, v, tau, force, verdict, success, summary["touchdowns"], solves[solves[:, 1] > 0])


def _flights(log: Log, after: float) -> Iterator[Flight]:
    return (flight for flight in log.each_flight(after) if np.isfinite(flight.status.estimate[0]).all())


def _plans_flown(log: Log) -> list[Trajectory]:
    """One for each flight."""
    plans = [flight.trajectory for flight in _flights(log, 0)]
    if not plans:
        raise InputError(f"{log.path}: the motion was never started in this log; give a log of a flight")
    return plans


def _logged(log: Log, plan: Trajectory) -> list[Recording]:
    """One for each flight of this plan."""
    path, count = log.path, len(_plans_flown(log))
    recordings = [
        _flown(path.name + f", flight {number}" * (count > 1), flight)
        for number, flight in enumerate(_flights(log, _READ_AFTER), 1)
        if np.array_equal(flight.trajectory.q, plan.q)
    ]
    if not recordings:
        raise InputError(f"{path}: this log flew another plan; give the log alone, since it holds its own")
    if len(recordings) < count:
        warn(f"{path}: only its flights of {plan.name} are shown; for another plan's, give that file before the log")
    return recordings


def _flown(label: str, flight: Flight) -> Recording:
    """The trunk is the runtime's estimate, and the torque is the commanded one."""
    sensors, law, status = flight.sensors, flight.commands, flight.status
    t = status.t - status.t[0]
    shown = np.flatnonzero((t <= flight.trajectory.duration + _AFTER) & np.isfinite(status.estimate).all(axis=1))
    solves = np.column_stack([t, status.solve_us])[shown]
    rows = shown[thinned(t[shown])]
    estimate = status.estimate[rows]
    angles, rates, gyro = (np.nan_to_num(values[rows]) for values in (sensors.q, sensors.qd, sensors.gyro))
    tau = law.tau_ff[rows] + law.kp[rows] * (law.q_des[rows] - angles) + law.kd[rows] * (law.qd_des[rows] - rates)
    q = np.hstack([estimate[:, :7], angles])
    v = np.hstack([rotations.to_body(estimate[:, 3:7], estimate[:, 7:]), gyro, rates])
    fault = next((event["fault"] for event in flight.events if event.get("fault")), None)
    lacks = [f"the log is damaged from {a - status.t[0]:.2f} to {b - status.t[0]:.2f} s" for a, b in flight.missing]
    if status.mode[-1] == "EXECUTE":
        lacks.append(f"the log ends at {t[-1]:.2f} s, before the motion does")
    outcome = f"fault: {fault}" if fault else "its outcome is not known" if lacks else "no fault"
    verdict = "; ".join([outcome, *lacks, *["shown from the runtime's estimate and commanded torques"] * (not fault)])
    touchdowns = [event for event in flight.events if event.get("event") == "touchdown"]
    success, solves = False if fault else None, solves[solves[:, 1] > 0]
    return Recording(label, t[rows], q, v, tau, None, verdict, success, touchdowns, solves, findings([flight]))
