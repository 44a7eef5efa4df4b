"""The options that name the robot's computer."""

import argparse
from pathlib import Path

from capriole.console import say
from firmware_bridge.deploy.target import DEFAULT_FOLDER, Target


def add_target(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument("--host", required=required, help="the robot's computer, as ssh knows it; there is no default")
    parser.add_argument("--dir", default=DEFAULT_FOLDER, help=f"the folder there; default: ~/{DEFAULT_FOLDER}")
    parser.add_argument("--ssh-config", type=Path, metavar="FILE", help="in place of ~/.ssh/config")


def target_from(args: argparse.Namespace) -> Target:
    return Target(args.host, args.dir, args.ssh_config, say)
