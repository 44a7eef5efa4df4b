"""`capriole calibrate`: fit a robot's description to its logs."""

import argparse
import shlex
from pathlib import Path

import capriole
from capriole.commands.console import Outcome, say
from capriole.report.document import check_report_path

EXAMPLES = """
capriole calibrate runs/calibration.lcmlog --out my_robot.toml     after `capriole run calibration`, or a real flight
capriole calibrate a.lcmlog b.lcmlog --mass 9.4 --out my_robot.toml --report my_robot.html
capriole run twist --robot my_robot.toml
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", type=Path, nargs="+", metavar="LOG", help="of one robot; best of the motion `calibration`"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="ROBOT.toml", help="the robot's file to write")
    parser.add_argument(
        "--mass", type=float, metavar="KG", help="what the robot weighed; it gives the motors' strength"
    )
    parser.add_argument("--report", type=Path, metavar="PAGE.html", help="also show measured against fitted")


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.calibration.robot_file import check_robot_path

    check_robot_path(args.out)
    if args.report:
        check_report_path(args.report)
    say(f"fitting the robot to {len(args.logs)} log{'s' * (len(args.logs) > 1)}")
    calibration = capriole.calibrate(args.logs, args.mass)
    files = {"file": None if calibration.problem else str(args.out), "report": args.report and str(args.report)}
    if args.report:
        capriole.write_report(calibration, args.report)
    if calibration.problem:
        ending = f"{args.out} was not written: {calibration.problem}"
    else:
        calibration.save(args.out)
        ending = f"Wrote {args.out}. Plan each motion again, with --robot {shlex.quote(str(args.out))}"
    return Outcome(calibration.summary() | files, f"{calibration}\n\n{ending}", not calibration.problem)
