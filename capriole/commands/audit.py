"""`capriole audit`."""

import argparse
from pathlib import Path

import capriole
from capriole.commands.console import Outcome

EXAMPLES = """
capriole audit trajectories/twist.npz
capriole audit twist.npz --robot mini_cheetah --json
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory")
    parser.add_argument("--robot", metavar="NAME|FILE", help="refuse a trajectory that is for another robot")


def execute(args: argparse.Namespace) -> Outcome:
    verdict = capriole.audit(capriole.load(args.file, args.robot))
    return Outcome(verdict.record(), f"{verdict.table()}\n{args.file}: {verdict.summary()}", verdict.passed)
