"""A drive: the speeds that were asked for against those that the runtime estimated."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from capriole.log_files.arrays import Log
from capriole.report.charts import PLAN, Chart, line, run_colour
from capriole.report.document import table, table_row, verdict_line, write_document
from capriole_common import rotations
from capriole_common.conventions import Array

_TITLES = ("Forward, m/s", "Left, m/s", "Turn, rad/s")
_BIN, _MOST_BINS = 0.2, 2000  # s over which the speeds are averaged, since they swing with each step
_MOST_EVENTS = 500


def steering_charts(log: Log) -> list[dict[str, Any]]:
    """Of the ticks in which it walked."""
    status, sensors, steering = log.status, log.sensors, log.steering
    walking = status.mode == "WALK"
    if not walking.any():
        return []
    width = max(_BIN, status.t[-1] / _MOST_BINS)
    t = np.arange(0, status.t[-1], width)

    def means(times: Array, values: Array) -> Array:
        sums, counts = (np.histogram(times, [*t, np.inf], weights=w)[0] for w in (np.nan_to_num(values), None))
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)

    estimate = status.estimate[walking]
    speeds = rotations.to_body(estimate[:, 3:7], estimate[:, 7:])
    turn = np.interp(status.t[walking], sensors.t, sensors.gyro[:, 2])
    charts = []
    for title, asked, done in zip(_TITLES, steering[1:], (speeds[:, 0], speeds[:, 1], turn), strict=True):
        traces = [
            line(t + width / 2, means(steering.t, asked), "asked for", PLAN, 1.6, 0),
            line(t + width / 2, means(status.t[walking], done), "estimated", run_colour(0), 1.6, 0),
        ]
        charts.append(asdict(Chart(title, [""], traces, x="s into the log")))
    return charts


def write_drive_page(log: Log, path: Path) -> None:
    """For a log in which no motion was flown."""
    faults = [str(event["fault"]) for event in log.events if event.get("fault")]
    verdict = (
        verdict_line(False, "Fault", faults[0]) if faults else verdict_line(None, "No fault", "No motion was flown")
    )
    rows = [
        table_row([f"{event['t']:.2f}", str(event.get("event")), "; ".join(map(str, said))])
        for event in log.events[:_MOST_EVENTS]
        if (said := [event[key] for key in ("word", "mode", "refusal", "reason", "fault", "text") if event.get(key)])
    ]
    main = f"""<main class="sheet columns"><section><h2>What happened</h2>{table(["s", "", ""], rows)}</section>
<section><h2>Steering</h2><div id="charts"></div></section></main>"""
    summary = f"{log.trajectory.meta['robot']['name']}, from {log.path.name}"
    write_document(path, "Drive", summary, verdict, main, {"charts": steering_charts(log)}, ["sheet.js"])
