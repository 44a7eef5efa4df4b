"""`capriole learn`: correct a plan from the logs of its flights."""

import argparse
from pathlib import Path

import capriole
from capriole.commands.console import Outcome, say
from capriole.commands.plan import report_checks
from capriole_common.atomic import check_writable

EXAMPLES = """
capriole learn runs/twist.lcmlog --out twist_2.npz
capriole learn first.lcmlog second.lcmlog --out twist_3.npz     all the flights so far, oldest first
capriole learn drive.lcmlog --motion backflip --out backflip_2.npz
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", type=Path, nargs="+", metavar="LOG", help="of one motion on one robot, oldest first")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the corrected plan to write")
    parser.add_argument("--motion", metavar="NAME", help="the one to learn, in logs that have several")
    parser.add_argument("--trials", type=int, metavar="N", help="as for `plan`")


def execute(args: argparse.Namespace) -> Outcome:
    check_writable(args.out)
    say(f"learning from {len(args.logs)} log{'s' * (len(args.logs) > 1)}")
    plan = capriole.learn(args.logs, motion=args.motion, trials=args.trials, log=say)
    capriole.save(plan, args.out)
    report_checks(plan, args.trials == 0)
    meta = plan.meta
    lines = [f"- {finding}" for finding in meta["learning"]["findings"]] or ["It flew as planned."]
    data = {"file": str(args.out), **meta["learning"], **{key: meta[key] for key in ("name", "audit", "trials")}}
    return Outcome(data, "\n".join([*lines, f"The corrected plan is in {args.out}"]))
