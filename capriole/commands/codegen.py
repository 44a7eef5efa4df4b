"""`capriole codegen FILE`"""

import argparse
from pathlib import Path

from capriole.commands import options
from capriole.commands.console import Outcome, say

EXAMPLES = """
capriole codegen trajectories/twist.npz
capriole codegen trajectories/twist.npz --horizon 0.1 --portable
capriole codegen trajectories/twist.npz --solver condensed    needs no acados
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a trajectory")
    parser.add_argument("--horizon", type=float, metavar="SECONDS", help="the MPC's (default: 0.05)")
    parser.add_argument("--portable", action="store_true", help="use no AVX, as on the robot's computer")
    options.add_controller(parser)


def execute(args: argparse.Namespace) -> Outcome:
    from trajectories.file import load

    trajectory, settings = load(args.file), options.settings_from(args)
    horizon = settings.horizon if args.horizon is None else args.horizon
    from codegen.build import build_controller

    say("generating the controller (a new robot or horizon takes a while to compile)")
    folder = build_controller(
        trajectory, horizon, args.portable, settings.tolerances, acados=settings.back_end == "acados"
    )
    size = sum(path.stat().st_size for path in folder.iterdir())
    data = {"folder": str(folder), "library": str(folder / "libcapriole.so"), "horizon": horizon, "bytes": size}
    return Outcome(data, str(folder))
