"""A sweep's page: success against each factor, the errors, and a line that repeats each failure."""

import html
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from capriole.report.charts import FAILED, PLAN, Chart, dots, line
from capriole.report.document import table, table_row, verdict_line, write_document
from capriole.simulation.plant.scenario import FACTORS
from capriole.simulation.statistics import ERRORS, Result, Sweep
from capriole_common.conventions import Array

_BINS, _LEAST_IN_BIN = 5, 5
_MOST_DOTS, _MOST_FAILURES = 400, 1000


def write_sweep_page(sweep: Sweep, path: Path, name: str = "Sweep", commands: Sequence[str] | None = None) -> None:
    """`commands` has the shell line that repeats each run. Without it, the page gives Python."""
    low, high = sweep.confidence_interval
    rate = f"{sweep.success_rate:.1%} (95% confidence: {low:.1%} to {high:.1%})"
    verdicts = verdict_line(
        not sweep.failures or None, f"{sweep.successes} of {sweep.runs} succeeded in simulation", rate
    )
    if telling := [factor["factor"] for factor in sweep.factors if factor["significant"]]:
        verdicts += verdict_line(False, "The failures go with", ", ".join(telling))
    errors = [
        table_row([label, *(f"{scale * value:.1f}" for value in marks.values())])
        for error, (label, scale) in ERRORS.items()
        if (marks := sweep.percentiles(error))
    ]
    main = f"""<main class="sheet">
<h2>Success against each factor, %</h2>
<p>The line is the success rate in groups of runs, with its 95% interval. Each mark is one run: failures along the
bottom, successes along the top. The most telling factor comes first.</p>
<div id="charts" class="grid"></div>
<h2>Errors, over all runs</h2>{table(["Error", *sweep.percentiles("yaw_error_deg")], errors)}
{_failures(sweep, commands)}</main>"""
    summary = f"{sweep.controller}, {sweep.profile or 'default'} profile, seed {sweep.seed}"
    write_document(path, name, summary, verdicts, main, {"charts": [*map(asdict, _charts(sweep))]}, ["sheet.js"])


def _charts(sweep: Sweep) -> list[Chart]:
    success = np.array([result.success for result in sweep.results])
    ranked = [factor["factor"].strip("|") for factor in sweep.factors]
    charts = []
    for key in dict.fromkeys([*ranked, *FACTORS]):
        values = np.array([getattr(result.scenario, key) or 0.0 for result in sweep.results])
        if np.ptp(values) > 0:
            runs = [
                (np.flatnonzero(success)[:_MOST_DOTS], 108, "#74b885"),
                (np.flatnonzero(~success)[:_MOST_DOTS], -8, FAILED),
            ]
            traces = [
                dots(values[chosen], [height] * len(chosen), "", colour, 0, symbol="line-ns-open", size=8)
                | {"text": [f"run {number}" for number in chosen], "hoverinfo": "x+text"}
                for chosen, height, colour in runs
            ]
            axis = {"range": [-16, 116], "tickvals": [0, 50, 100]}
            charts.append(
                Chart(
                    key,
                    [""],
                    [*traces, _rates(values, success)],
                    "",
                    {"xaxis": {"nticks": 4, "tickangle": 0}, "yaxis": axis, "showlegend": False},
                )
            )
    return charts


def _rates(values: Array, success: Array) -> dict[str, object]:
    from scipy import stats  # it takes a second to import

    if len(levels := np.unique(values)) <= _BINS:
        groups = [np.flatnonzero(values == level) for level in levels]
    else:
        groups = np.array_split(values.argsort(), np.clip(len(values) // _LEAST_IN_BIN, 1, _BINS))
    rate = 100 * np.array([success[group].mean() for group in groups])
    low, high = 100 * np.transpose(
        [stats.binomtest(success[g].sum(), len(g)).proportion_ci(0.95, "wilson") for g in groups]
    )
    bars = {"array": (high - rate).tolist(), "arrayminus": (rate - low).tolist(), "color": "#a5c4ea", "width": 0}
    trace = line([values[group].mean() for group in groups], rate, "success", PLAN, 2, 0)
    return trace | {"mode": "lines+markers", "error_y": bars}


def _failures(sweep: Sweep, commands: Sequence[str] | None) -> str:
    failed = [(number, result) for number, result in enumerate(sweep.results) if not result.success]
    if not failed:
        return ""
    items = "".join(
        f"<li><strong>Run {number}</strong> {html.escape('; '.join(result.failures))}"
        f"<code>{html.escape(commands[number] if commands else _python(sweep, result))}</code></li>"
        for number, result in failed[:_MOST_FAILURES]
    )
    advice = (
        "Add --log FILE, and give that to capriole report, to watch it."
        if commands
        else "Add the sweep's tune, if any."
    )
    shown = f" The first {_MOST_FAILURES} are shown." * (len(failed) > _MOST_FAILURES)
    advice = f"Each line flies its run again; a click selects it. {advice}{shown}"
    return f'<h2>Failures</h2><p>{advice}</p><ul id="failures">{items}</ul>'


def _python(sweep: Sweep, result: Result) -> str:
    controller = "your_controller" if sweep.controller == "own" else f"{sweep.controller!r}, {sweep.solver!r}"
    keywords = ", ".join(f"{key}={value!r}" for key, value in result.keywords.items())
    return f"capriole.simulate(trajectory, {controller}, {keywords})"
