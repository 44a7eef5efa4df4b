"""A sweep's page: success and the errors against each factor, and a line that repeats each failure."""

import html
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from capriole.report.charts import FAILED, PLAN, Chart, Trace, dots, line
from capriole.report.document import table, table_row, verdict_line, write_document
from capriole.simulation.plant.scenario import FACTORS
from capriole.simulation.statistics import ERRORS, Result, Sweep
from capriole_common.conventions import Array

_BINS, _LEAST_IN_BIN = 5, 5
_MOST_DOTS, _MOST_FAILURES = 400, 1000
_SUCCEEDED = "#74b885"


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
    by_error = {
        label: [*map(asdict, _error_charts(sweep, error, scale))]
        for error, (label, scale) in ERRORS.items()
        if sweep.percentiles(error)
    }
    main = f"""<main class="sheet">
<h2>Errors, over all runs</h2>{table(["Error", *sweep.percentiles("yaw_error_deg")], errors)}
<section {"" if sweep.failures else "hidden"}><h2>Success against each factor, %</h2>
<p>The line is the success rate in groups of runs, with its 95% interval. Each mark is one run: failures along the
bottom, successes along the top. The most telling factor comes first.</p>
<div id="charts" class="grid"></div></section>
<h2>Error against each factor <select id="error" aria-label="Error"></select></h2>
<p>Each dot is one run, red if it failed, and a triangle is off the scale. The line is the median in groups of runs. The
factor that the error follows most closely comes first, with their rank correlation ρ.</p>
<div id="errors" class="grid"></div>
{_failures(sweep, commands)}</main>"""
    summary = f"{sweep.controller}, {sweep.profile or 'default'} profile, seed {sweep.seed}"
    data = {"charts": [*map(asdict, _success_charts(sweep) if sweep.failures else [])], "errors": by_error}
    write_document(path, name, summary, verdicts, main, data, ["errors.js", "sheet.js"])


def _varied(results: list[Result]) -> dict[str, Array]:
    """Each factor's values, unless they are all the same."""
    columns = {key: np.array([getattr(result.scenario, key) or 0.0 for result in results]) for key in FACTORS}
    return {key: values for key, values in columns.items() if np.ptp(values) > 0}


def _groups(values: Array) -> list[Array]:
    if len(levels := np.unique(values)) <= _BINS:
        return [np.flatnonzero(values == level) for level in levels]
    return np.array_split(values.argsort(), np.clip(len(values) // _LEAST_IN_BIN, 1, _BINS))


def _small_chart(title: str, traces: list[Trace], axis: dict[str, object]) -> Chart:
    return Chart(title, [""], traces, "", {"xaxis": {"nticks": 4, "tickangle": 0}, "yaxis": axis, "showlegend": False})


def _runs(x: Array, y: Array, chosen: Array, colour: str, **marker: object) -> Trace:
    numbers = np.flatnonzero(chosen)[:_MOST_DOTS]
    return dots(x[numbers], y[numbers], "", colour, 0, **marker) | {"text": [f"run {number}" for number in numbers]}


def _error_charts(sweep: Sweep, error: str, scale: float) -> list[Chart]:
    from scipy import stats  # it takes a second to import

    errors = scale * np.array([getattr(result.verdict, error) for result in sweep.results], dtype=float)
    known, success = np.isfinite(errors), np.array([result.success for result in sweep.results])
    # A fall's error is so large that it would flatten all the others.
    top = 1.25 * errors[known & success if (known & success).any() else known].max(initial=1e-3)
    ranked = []
    for key, values in _varied(sweep.results).items():
        x, y = values[known], errors[known]
        rho = float(stats.spearmanr(x, y).statistic) if len(x) > 2 and np.ptp(x) and np.ptp(y) else 0.0
        groups = _groups(x)
        traces = [
            _runs(values, errors, known & success, _SUCCEEDED),
            _runs(values, errors, ~success & (errors <= top), FAILED),
            _runs(values, errors.clip(max=top), errors > top, FAILED, symbol="triangle-up", size=7),
            line([x[g].mean() for g in groups], [min(np.median(y[g]), top) for g in groups], "median", PLAN, 2, 0),
        ]
        ranked.append((-abs(rho), _small_chart(f"{key}, ρ {rho:+.2f}", traces, {"range": [0, 1.06 * top]})))
    return [chart for _, chart in sorted(ranked, key=lambda entry: entry[0])]


def _success_charts(sweep: Sweep) -> list[Chart]:
    success, varied = np.array([result.success for result in sweep.results]), _varied(sweep.results)
    heights, charts = np.where(success, 108, -8), []
    for key in dict.fromkeys([*(factor["factor"].strip("|") for factor in sweep.factors), *varied]):
        marks = [
            _runs(varied[key], heights, chosen, colour, symbol="line-ns-open", size=8) | {"hoverinfo": "x+text"}
            for chosen, colour in ((success, _SUCCEEDED), (~success, FAILED))
        ]
        axis: dict[str, object] = {"range": [-16, 116], "tickvals": [0, 50, 100]}
        charts.append(_small_chart(key, [*marks, _rates(varied[key], success)], axis))
    return charts


def _rates(values: Array, success: Array) -> Trace:
    from scipy import stats

    groups = _groups(values)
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
