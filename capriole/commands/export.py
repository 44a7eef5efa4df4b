"""`capriole export`."""

import argparse
from pathlib import Path

from capriole.commands.console import Outcome, Status

EXAMPLES = """
capriole export trajectories/twist.npz --out twist.csv
capriole export trajectories/twist.npz --format isaaclab --fps 60     writes twist.isaaclab.npz
capriole export trajectories/twist.npz --format amp --fps 50          writes twist.amp.json
capriole export trajectories/twist.npz --format mjlab                 writes twist.mjlab.npz
capriole export runs/a.npz --format beyondmimic                       a run from `sim --out`
capriole export runs/twist.lcmlog --format mcap                       writes twist.mcap
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory or a simulated run; for mcap, a log too")
    parser.add_argument(
        "--format",
        default="csv",
        type=str.lower,
        help="csv (the default), isaaclab, isaaclab3, mjlab, beyondmimic, amp or mcap",
    )
    parser.add_argument(
        "--fps",
        type=float,
        metavar="N",
        help="frames a second; default: one for each knot; for mjlab and beyondmimic, 50",
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: named after the trajectory, in this folder")


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.exports import export
    from trajectories.export import FORMATS

    out = args.out or Path(args.file.stem + FORMATS.get(args.format, ".unknown"))
    rows = export(args.file, out, args.format, args.fps, status=Status())
    return Outcome({"file": str(out), "rows": rows, "format": args.format}, str(out))
