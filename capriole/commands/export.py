"""`capriole export`."""

import argparse
from pathlib import Path

import capriole
from capriole.console import Outcome
from capriole_common.errors import InputError

EXAMPLES = "capriole export trajectories/twist.npz --out twist.csv"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory")
    parser.add_argument("--out", type=Path, metavar="CSV", help="default: its name with .csv, in this folder")


def execute(args: argparse.Namespace) -> Outcome:
    trajectory = capriole.load(args.file)
    out = args.out or Path(f"{args.file.stem}.csv")
    if out.resolve() == args.file.resolve():
        raise InputError(f"{out}: this is the trajectory itself; name another file with --out")
    capriole.export_csv(trajectory, out)
    return Outcome({"file": str(out), "rows": len(trajectory.t)}, str(out))
