"""What every page has: one HTML file with its style, its scripts and its data inside, and text that stays text."""

import html
import json
from collections.abc import Iterable, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from capriole_common.atomic import atomic_write, check_writable
from capriole_common.errors import InputError


def check_report_path(path: Path, others: Sequence[str] = ()) -> None:
    """Before any long work. `others` are the endings that it may have besides a page's."""
    if path.suffix.lower() not in (".html", ".htm", *others):
        raise InputError(f"{path}: this report cannot be written so; end the name with {', '.join(['.html', *others])}")
    check_writable(path)


def asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text("utf-8")


def write_document(
    path: Path, name: str, summary: str, verdicts: str, main: str, data: dict[str, Any], scripts: Sequence[str]
) -> None:
    """`name` and `summary` are text, `verdicts` and `main` HTML. The `scripts` are assets, and read `data`."""
    page = Template(asset("page.html")).substitute(
        name=html.escape(name),
        summary=html.escape(summary),
        verdicts=verdicts,
        main=main,
        style=asset("page.css"),
        plotly=(files("plotly") / "package_data/plotly.min.js").read_text("utf-8"),
        # With no "<" in it, no text of the user's can close the script element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script="\n".join(map(asset, ("plots.js", *scripts))),
    )
    with atomic_write(path) as stream:
        stream.write(page.encode(errors="replace"))


def verdict_line(good: bool | None, title: str, detail: str = "") -> str:
    mood = {True: "good", False: "bad", None: "plain"}[good]
    return f'<p class="{mood}"><strong>{html.escape(title)}</strong>{html.escape(detail)}</p>'


def table_row(cells: Iterable[str], attributes: str = "", tag: str = "td") -> str:
    return f"<tr {attributes}>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def table(header: Iterable[str], rows: Iterable[str]) -> str:
    """Of rows from `table_row`."""
    head, body = table_row(header, tag="th"), "".join(rows)
    return f'<div class="table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
