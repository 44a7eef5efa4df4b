"""`capriole bundle`: build the folder that goes to the robot."""

import argparse
import shlex
from pathlib import Path

from capriole.commands import options
from capriole.commands.console import Outcome, say
from capriole_common.overwriting import check_no_input

EXAMPLES = """
capriole bundle trajectories/twist.npz --out build/bundle
build/bundle/run selftest
capriole bundle go2_twist.npz --arch aarch64 --out build/jetson
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="audited trajectories, all for one robot")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder, or an earlier bundle")
    parser.add_argument("--arch", choices=("x86_64", "aarch64"), default="x86_64", help="of the robot's computer")
    options.add_tuning(parser)


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.deployment.folder import check_replaceable

    settings = options.settings_from(args)
    check_replaceable(args.out)

    from capriole.deployment.bundle import make_bundle, vet_plans

    plans = vet_plans(args.files)
    check_no_input(args.out)
    size = make_bundle(plans, settings, args.out, say, args.arch)
    text = f"{args.out}: {', '.join(plans)}, {size >> 20} MB. Try: {shlex.quote(str(args.out / 'run'))} selftest"
    return Outcome({"out": str(args.out), "plans": list(plans), "bytes": size, "arch": args.arch}, text)
