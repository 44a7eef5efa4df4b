"""`capriole report`."""

import argparse
from pathlib import Path

import capriole
from capriole.commands.console import Outcome, Status, say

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
    say(f"writing {out}")
    capriole.write_report(args.file, out, args.runs, status=Status())
    return Outcome({"file": str(out), "bytes": out.stat().st_size}, str(out))
