"""The options that several commands have in common."""

import argparse
import json
import shlex
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capriole.commands.console import say
from capriole_common.errors import InputError
from firmware_bridge.deploy.target import DEFAULT_FOLDER, Target

if TYPE_CHECKING:
    from runtime.settings import Settings


def whole_number(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f'"{text}" is not a whole number from {low} to {high}')
        return int(text)

    return parse


def add_tuning(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tune", action="append", default=[], metavar="KEY=VALUE", help="change a setting of the runtime's"
    )


def add_controller(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--controller", choices=("mpc", "convex", "pd"), help="default: mpc")
    parser.add_argument("--solver", choices=("acados", "condensed"), help="the MPC's back end; default: acados")
    add_tuning(parser)


def add_scenario(parser: argparse.ArgumentParser, meaning: str) -> None:
    from capriole.simulation.plant.scenario import KEYS

    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=f"{meaning}: {', '.join(KEYS)}")
    parser.add_argument(
        "--plant", type=Path, metavar="NAME|FILE", help="fly on this built-in robot, robot's file or MJCF"
    )


def flight_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """What the flags of `add_controller` and `add_scenario` ask for, as keywords of `simulate` and `sweep`."""
    from capriole.simulation.plant.scenario import parse_settings

    return parse_settings(args.set) | {"tune": asdict(settings_from(args)), "plant": args.plant}


def settings_from(args: argparse.Namespace, base: "Settings | None" = None) -> "Settings":
    from capriole_common.readers.table import suggestion
    from runtime.settings import Settings

    values: dict[str, Any] = asdict(base or Settings())
    values |= {key: getattr(args, key) for key in ("controller", "solver") if getattr(args, key, None)}
    for text in args.tune:
        key, equals, value = (part.strip() for part in text.partition("="))
        if key not in values:
            raise InputError(f'--tune {text}: no setting "{key}"; {suggestion(key, values)}')
        if not equals:
            raise InputError(f"--tune {text}: no value; write --tune {key}={json.dumps(values[key])}")
        try:
            values[key] = json.loads(value)
        except ValueError:
            values[key] = value
    return Settings().changed(values)


def sim_command(args: argparse.Namespace, scenario_settings: list[str]) -> str:
    """The `capriole sim` line that flies `args.file` with the same controller in that scenario."""
    words = ["capriole", "sim", f"./{args.file}" if str(args.file).startswith("-") else str(args.file)]
    chosen = {"controller": [args.controller], "solver": [args.solver], "tune": args.tune, "set": scenario_settings}
    words += [word for flag, values in chosen.items() for value in values if value for word in (f"--{flag}", value)]
    return shlex.join(words + [f"--plant={args.plant}"] * bool(args.plant))


def add_target(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument("--host", required=required, help="the robot's computer, as ssh knows it; there is no default")
    parser.add_argument("--dir", default=DEFAULT_FOLDER, help=f"the folder there; default: ~/{DEFAULT_FOLDER}")
    parser.add_argument("--ssh-config", type=Path, metavar="FILE", help="in place of ~/.ssh/config")


def target_from(args: argparse.Namespace) -> Target:
    return Target(args.host, args.dir, args.ssh_config, say)
