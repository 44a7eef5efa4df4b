"""`capriole report`."""

import argparse
from pathlib import Path

import capriole
from capriole.commands.console import Outcome, Status, say

EXAMPLES = """
capriole report trajectories/twist.npz                          writes runs/twist.html
capriole report trajectories/twist.npz runs/a.npz runs/b.npz    with runs from `sim --out`
capriole report runs/twist.lcmlog                               a log holds its own plan
capriole report trajectories/twist.npz --out twist.mp4 --speed 0.25
capriole report trajectories/twist.npz --out twist.png --view side    a still with several exposures
capriole report trajectories/twist.npz runs/a.npz --out twist.pdf --chart momentum
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory, passed or failed, or a log")
    parser.add_argument("runs", type=Path, nargs="*", metavar="RUN", help="simulated runs or logs of it")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=".html, .mp4, .gif, .png, .pdf or .svg; default: runs/STEM.html"
    )
    parser.add_argument("--size", metavar="WxH", help="in pixels; a .pdf or an .svg has 96 to the inch")
    parser.add_argument("--view", metavar="NAME|AZ,EL", help="corner (the default), side, front, back, top, or degrees")
    parser.add_argument("--speed", type=float, metavar="X", help="times real time; default: 1, and 1/3 for a .gif")
    parser.add_argument("--exposures", type=int, metavar="N", help="of the robot in a .png; default: as many as fit")
    parser.add_argument("--forces", action="store_true", help="draw the ground's forces as arrows")
    parser.add_argument("--chart", metavar="WORD,…", help="keep the charts with one of these in their titles")


def execute(args: argparse.Namespace) -> Outcome:
    out = args.out or Path("runs") / f"{args.file.stem}.html"
    say(f"writing {out}")
    style = {key: getattr(args, key) for key in ("size", "view", "speed", "exposures", "forces", "chart")}
    capriole.write_report(args.file, out, args.runs, **style, status=Status())
    return Outcome({"file": str(out), "bytes": out.stat().st_size}, str(out))
