"""A calibration's page: each value with its uncertainty, and what was measured against what was fitted."""

import html
from dataclasses import asdict
from pathlib import Path

import numpy as np

from capriole.calibration.causes import Comparison
from capriole.calibration.result import Calibration
from capriole.report.charts import FAILED, PLAN, Chart, line, run_colour
from capriole.report.document import table, table_row, verdict_line, write_document
from capriole_common.conventions import LEG_JOINTS

_CHARTS = (  # by kind of equation
    *(f"Force on the trunk along {axis}, N" for axis in "xyz"),
    *(f"Moment on the trunk about {axis}, N·m" for axis in "xyz"),
    *(f"Torque at the {joint} of a swinging leg, N·m" for joint in LEG_JOINTS),
)
_MOST_WINDOWS = 2000


def write_calibration_page(calibration: Calibration, path: Path) -> None:
    values = calibration.values.values()
    count = f"{sum(value.determined for value in values)} of {len(values)} values fitted"
    verdicts = (
        verdict_line(False, "Do not use it", calibration.problem) if calibration.problem else verdict_line(True, count)
    )
    rows = []
    for value in values:
        described, fitted, deviation = value.texts()
        cells = [value.label, described, fitted if value.determined else "kept", deviation, value.unit]
        rows.append(table_row(cells, "" if value.determined else 'class="faint"'))
    errors = [
        table_row([name, f"{e['before']:.3f}", f"{e['after']:.3f}", e["unit"]])
        for name, e in calibration.errors.items()
    ]
    main = f"""<main class="sheet columns"><section>
<h2>RMS error on held-out data</h2>{table(["", "Before", "After", "Unit"], errors)}
<h2>Values</h2>{table(["", "Described", "Fitted", "± 1σ", "Unit"], rows)}
{"".join(f"<p>{html.escape(note)}</p>" for note in calibration.notes)}
</section><section>
<h2>Measured against fitted</h2>
<p><em>Measured</em> is what the logged commands give, through the fitted motors and legs. <em>Fitted</em> is what the
logged motion needs, on the fitted robot. The shaded stretches were held out of the fit.</p>
<div id="charts"></div></section></main>"""
    summary = f"{calibration.described.name}, from {', '.join(Path(log).name for log in calibration.logs)}"
    data = {"charts": [*map(asdict, _charts(calibration.comparison))]}
    write_document(path, "Calibration", summary, verdicts, main, data, ["sheet.js"])


def _charts(compared: Comparison) -> list[Chart]:
    t = compared.t[:_MOST_WINDOWS]
    edges = np.flatnonzero(np.diff(compared.held_out[: len(t)], prepend=False, append=False)).reshape(-1, 2)
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": "#f1f3f5",
        "layer": "below",
        "line": {"width": 0},
    }
    shapes = [shade | {"x0": t[first], "x1": t[last - 1]} for first, last in edges]
    charts = []
    for kind, title in enumerate(_CHARTS):
        # A joint's four legs are one line, with a gap between them.
        gapped = [
            np.pad(values[: len(t), compared.kinds == kind].T, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
            for values in (
                compared.commanded,
                compared.fitted,
                compared.miss_before,
                compared.fitted - compared.commanded,
            )
        ]
        if np.isfinite(gapped[0]).any():
            times = np.resize(np.append(t, np.nan), len(gapped[0]))
            styles = (
                ("measured", run_colour(0), 3.0),
                ("fitted", PLAN, 1.3),
                ("error before", FAILED, 1.0),
                ("after", "#212529", 1.0),
            )
            traces = [line(times, values, *style, 0) for values, style in zip(gapped, styles, strict=True)]
            charts.append(Chart(title, [""], traces, layout={"shapes": shapes, "xaxis": {"range": [0, t[-1]]}}))
    return charts
