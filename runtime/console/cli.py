"""A bundle's `run` command."""

import argparse
import json
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from firmware_bridge.link import ROBOT_BUS
from runtime.console import commands
from runtime.console.session import say
from runtime.settings import SOLVERS


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise argparse.ArgumentTypeError(f'"{text}" is not a positive number of seconds')


def _add_ros_options(ros: argparse.ArgumentParser) -> None:
    ros.add_argument("--interface", metavar="NAME", help="the network that ROS 2 is on")
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    ros.add_argument("--domain", default=domain, metavar="ID", help="default: ROS_DOMAIN_ID, or else 0")
    ros.add_argument("--pose", metavar="TOPIC", help="a PoseStamped or an Odometry that says where the robot is")
    for option, meaning in (
        ("--marker", "where the frame that --pose tracks is on the trunk"),
        ("--origin", "where the terrain's origin is in the world of --pose"),
    ):
        meaning += ": x y z in m, and perhaps roll pitch yaw in degrees"
        ros.add_argument(option, nargs="+", default=[], metavar="N", help=meaning)
    ros.add_argument("--twist", metavar="TOPIC", help="a Twist or a TwistStamped, which steers `run drive --lcm`")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("run", description="Capriole on the robot. Only stand, fly and drive can move it.")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    made = {}
    for name, action, summary in (
        ("selftest", commands.selftest, "check the files, known answers and timing, and pick the solver"),
        ("monitor", commands.monitor, "show rates and pose, and check the joints' signs; only listens"),
        ("release", commands.release_legs, "have the built-in controller of a lying robot let go of the legs"),
        ("stand", commands.control, "stand up, then take typed commands"),
        ("fly", commands.control, "stand up, ask for confirmation, fly, then take typed commands"),
        ("drive", commands.control, "stand up, ask for confirmation, then walk by the sticks and fly by the buttons"),
        ("ros", commands.ros, "pass a pose and steering on from ROS 2, and publish joint states and odometry"),
        ("stop", commands.stop, "make the running controller damp the legs and end"),
        ("status", commands.status, "list the plans; exits 1 if a controller is running"),
        ("prune", commands.prune, "delete what was shipped in releases older than the last; logs stay"),
        ("replay", commands.replay, "replay a log of one of this release's plans"),
    ):
        made[name] = choices.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        made[name].add_argument("--json", action="store_true", help="print one JSON object on stdout")
        made[name].set_defaults(action=action)
    made["selftest"].add_argument("--no-timing", action="store_true", help="known answers only")
    for command in (made["monitor"], made["ros"]):
        command.add_argument("--seconds", type=_seconds, default=math.inf, help="default: until Ctrl-C")
    _add_ros_options(made["ros"])
    made["replay"].add_argument("log", type=Path, metavar="LOG")
    made["replay"].add_argument("--realtime", action="store_true", help="over UDP in a private network, at its pace")
    for command in (made["stand"], made["fly"]):
        command.add_argument("plan", nargs="?", metavar="PLAN", help="needed if the release has several")
    made["drive"].add_argument("plans", nargs="*", metavar="PLAN", help="in the buttons' order; default: all")
    made["drive"].add_argument("--lcm", action="store_true", help="a program of yours steers too, on CAPRIOLE_STEER")
    for command in (made["stand"], made["fly"], made["drive"]):
        command.add_argument("--yes", action="store_true", help="do not ask for confirmation")
        command.add_argument("--solver", choices=SOLVERS, help="default: the self-test's choice")
        command.add_argument("--log", type=Path, metavar="FILE", help="default: a new file under runs/")
        command.add_argument("--idle", type=_seconds, default=60.0, help="lie down after this many s without input")
        command.add_argument(
            "--simulated", action="store_true", help="the robot is: label the log so, and allow any --solver"
        )
    for command in (made["stand"], made["fly"], made["drive"], made["monitor"], made["ros"]):
        command.add_argument("--bus", default=ROBOT_BUS, metavar="URL", help="default: the relay's")
    for name in ("stand", "fly", "drive", "monitor", "release"):
        made[name].add_argument("--interface", metavar="NAME", help="the robot's network, if the bundle has a relay")
    return parser


def main(root: str, *words: str) -> int:
    args = _parser().parse_args(words or ["--help"])
    try:
        data, text, ok = args.action(Path(root), args)
        status = 0 if ok else 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if not hasattr(error, "exit_status"):
            raise
        say(f"run: {error}")
        data, text, status = {"error": str(error)}, "", error.exit_status
    with suppress(OSError):  # the connection may have dropped
        if output := json.dumps(data | {"text": text}) if args.json else text:
            os.write(1, f"{output}\n".encode(errors="replace"))
    return int(status)


def launch() -> None:
    """The process's first argument is the release's folder, and the rest are the operator's."""
    sys.exit(main(*sys.argv[1:]))
