"""`capriole report`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from capriole.console import Outcome, Status, say
from capriole_common.atomic import check_writable
from capriole_common.errors import InputError

EXAMPLES = """
capriole report trajectories/twist.npz                          writes runs/twist.html
capriole report trajectories/twist.npz runs/a.npz runs/b.npz    with runs from `sim --out`
capriole report runs/twist.lcmlog                               a log holds its own plan
capriole report trajectories/twist.npz --out twist.gif
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory, passed or failed, or a log")
    parser.add_argument("runs", type=Path, nargs="*", metavar="RUN", help="simulated runs or logs of it")
    parser.add_argument("--out", type=Path, metavar="FILE", help="an .html or a .gif; default: runs/STEM.html")


def execute(args: argparse.Namespace) -> Outcome:
    out = args.out or Path("runs") / f"{args.file.stem}.html"
    write_report(args.file, args.runs, out)
    return Outcome({"file": str(out), "bytes": out.stat().st_size}, str(out))


def write_report(file: Path, runs: Sequence[Path], out: Path) -> None:
    if out.suffix.lower() not in (".html", ".htm", ".gif"):
        raise InputError(f"{out}: a report is a page or an animation; end the name with .html or .gif")
    check_writable(out)

    from capriole.report.sources import read_sources

    plan, takes = read_sources(file, runs)
    say(f"writing {out}")
    if out.suffix.lower() == ".gif":
        from capriole.report.gif import write_gif

        write_gif(plan, takes, out, Status())
    else:
        from capriole.report.page import write_page

        write_page(plan, takes, out)
