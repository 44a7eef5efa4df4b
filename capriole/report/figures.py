"""A page's charts as one PDF or SVG, for a paper. Their text stays text."""

import html
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from capriole.report.charts import Trace
from capriole.report.style import Style
from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError

_WIDTH, _ROW, _DPI = 688, 170, 96  # pixels: two columns of an IEEE paper, and one chart's height
_SETTINGS: Any = {
    "font.size": 8,
    "pdf.fonttype": 42,  # conferences refuse Type 3 fonts
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_MARKERS = {"diamond-open": {"marker": "D", "fillstyle": "none"}, "x": {"marker": "x"}}
_POINTS = 0.6  # for a pixel of the page


def write_figure(charts: list[dict[str, Any]], path: Path, style: Style) -> None:
    words = [word.strip() for word in style.chart.lower().split(",")]
    for word in words:
        if not any(word in chart["title"].lower() for chart in charts):
            titles = "; ".join(chart["title"] for chart in charts)
            raise InputError(f'no chart has "{word[:60]}" in its title; there are: {titles or "none"}')
    charts = [chart for chart in charts if any(word in chart["title"].lower() for word in words)]
    width, height = style.size or (_WIDTH, _ROW * len(charts))
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure((width / _DPI, height / _DPI), layout="constrained")
        for part, chart in zip(figure.subfigures(len(charts), squeeze=False)[:, 0], charts, strict=True):
            _draw(part, chart)
        with atomic_write(path) as stream:
            figure.savefig(stream, format=path.suffix[1:].lower())


def _draw(figure: Any, chart: dict[str, Any]) -> None:
    panels, y_axis = figure.subplots(1, len(chart["panels"]), squeeze=False)[0], chart["layout"].get("yaxis", {})
    figure.suptitle(chart["title"], x=0.01, ha="left", fontsize="medium", fontweight="bold")
    for trace in chart["traces"]:
        _plot(panels[trace["panel"]], trace)
    for axes, title in zip(panels, chart["panels"], strict=True):
        axes.set(xlabel="time, s" if chart["x"] == "s" else chart["x"], yscale=y_axis.get("type", "linear"))
        axes.set_title(title, loc="left", fontsize="medium", pad=2)
        if "ticktext" in y_axis:
            axes.set(yticks=y_axis["tickvals"], yticklabels=y_axis["ticktext"], ylim=y_axis["range"])
        if "dtick" in chart["layout"].get("xaxis", {}):
            axes.locator_params("x", integer=True)
    named = dict(zip(*panels[0].get_legend_handles_labels()[::-1], strict=True))
    if len(named) > 1:
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": "small"}
        panels[-1].legend(named.values(), named.keys(), **beside)


def _plot(axes: Any, trace: Trace) -> None:
    x, y = (np.array(trace[key], dtype=float) for key in "xy")
    look = {"color": trace["line"]["color"], "linewidth": _POINTS * trace["line"]["width"], "solid_capstyle": "butt"}
    if "markers" in trace["mode"]:
        marker = trace.get("marker", {})
        look |= {"markersize": _POINTS * marker.get("size", 5), **_MARKERS.get(marker.get("symbol"), {"marker": "o"})}
    if "fillcolor" in trace:
        axes.fill(x, y, color=trace["fillcolor"])
    axes.plot(
        x, y, label=html.unescape(trace["name"]).replace("$", r"\$") if trace.get("showlegend", True) else "", **look
    )
