"""`capriole limit`: the largest value of one key at which a motion plans and lands."""

import argparse
from pathlib import Path

import capriole
from capriole.commands.console import Outcome, Status, landing_rate, say
from capriole_common.atomic import check_writable

EXAMPLES = """
capriole limit jump --robot go2 --vary goal.position.0      the longest jump
capriole limit box --vary terrain.0.height                  the highest box
capriole limit twist --vary goal.rpy_deg.2 --out most.npz   the largest twist, and its plan
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("motion", metavar="MOTION", help="a built-in name, or a .toml")
    parser.add_argument("--vary", required=True, metavar="KEY", help="a dotted path into it; lists count from 0")
    parser.add_argument("--robot", metavar="NAME|FILE", help="in place of the motion's own")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the plan for the largest value here")


def execute(args: argparse.Namespace) -> Outcome:
    if args.out:
        check_writable(args.out)
    say(f"finding the largest {args.vary} that plans and lands")
    found = capriole.limit(args.motion, args.vary, robot=args.robot, log=say, status=Status())
    trials = found.trajectory.meta["trials"]
    data = {"key": found.key, "value": found.value, "limit": found.limit, "cause": found.cause, "trials": trials}
    lines = [f"{found.key} = {found.value:g}", f"  limit      {found.limit}", f"  beyond it  {found.cause}"]
    lines.append(f"  trials     {landing_rate(trials)}")
    if args.out:
        capriole.save(found.trajectory, args.out)
        data["file"] = str(args.out)
        lines.append(f"  trajectory {args.out}")
    return Outcome(data, "\n".join(lines))
