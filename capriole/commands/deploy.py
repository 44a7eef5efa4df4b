"""`capriole deploy`: ship a bundle to the robot, self-test it there and switch to it."""

import argparse
import shlex
import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from capriole.commands import options
from capriole.commands.console import REQUIRED_RATE, Outcome, landing_rate, say, ways_to_land_more
from capriole_common.errors import InputError, ResultError

if TYPE_CHECKING:
    from runtime.settings import Settings
    from trajectories.trajectory import Trajectory

EXAMPLES = """
capriole deploy trajectories/twist.npz --host user@robot --dry-run
capriole deploy trajectories/twist.npz trajectories/jump.npz --host user@robot
capriole deploy --rollback --host user@robot
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="*", metavar="FILE", help="audited trajectories, all for one robot")
    options.add_target(parser, required=True)
    parser.add_argument("--dry-run", action="store_true", help="check the plans and the robot, and change nothing")
    parser.add_argument("--rollback", action="store_true", help="go back to the release before; ships no FILE")
    parser.add_argument(
        "--require",
        type=float,
        default=REQUIRED_RATE,
        metavar="SHARE",
        help=f"the least share of `lab` scenarios in which each plan must land; default: {REQUIRED_RATE}",
    )
    options.add_tuning(parser)


def execute(args: argparse.Namespace) -> Outcome:
    if not 0 <= args.require <= 1:
        raise InputError(f"--require is {args.require:g}; give a share from 0 to 1, such as {REQUIRED_RATE}")
    target = options.target_from(args)
    if args.rollback and args.dry_run:
        previous = target.check().previous
        text = f"Would go back to {previous}" if previous else f"{args.host} has no earlier release"
        return Outcome({"host": args.host, "release": previous, "dry_run": True}, text, previous is not None)
    if args.rollback:
        release = target.rollback()
        return Outcome({"host": args.host, "release": release, "dry_run": False}, f"{args.host} is back on {release}")
    if not args.files:
        raise InputError("name one or more trajectories to deploy, or give --rollback")

    from capriole.deployment.bundle import make_bundle, robot_of, vet_plans
    from runtime.console.release import RELAY

    settings, plans = options.settings_from(args), vet_plans(args.files)
    say(f"Checking {args.host}")
    survey = target.check()
    if survey.robot not in (None, relay := robot_of(plans).relay):
        raise InputError(
            f"{args.files[0]}: planned for a {relay}, and {args.host} is set up for a {survey.robot}; plan it with "
            f"--robot {survey.robot}, or if this computer really drives a {relay} too, deploy to another --dir"
        )
    data = {"host": args.host, "plans": list(plans), "dry_run": args.dry_run, "target": asdict(survey)}
    data["lab"] = {name: _trial_flights(name, world.plan, settings, args.require) for name, world in plans.items()}
    with tempfile.TemporaryDirectory() as scratch:
        bundle = Path(scratch, "bundle")
        size = make_bundle(plans, settings, bundle, say, survey.arch)
        flags = " --interface NAME" if (bundle / RELAY).exists() else ""
        if survey.free_bytes is not None and survey.free_bytes < 1.2 * size:
            raise ResultError(f"{args.host}: {survey.free_bytes >> 20} MB is free; make room for {size >> 20} MB more")
        if args.dry_run:
            old = survey.current or "nothing"
            return Outcome(data, f"Would ship {', '.join(plans)} ({size >> 20} MB) to {args.host}, replacing {old}")
        say(f"Copying {size >> 20} MB")
        release, selftest = target.install(bundle)
    solvers = {name: plan["solver"] for name, plan in selftest["plans"].items()}
    lines = [
        f"{args.host} is now on {release}. The motors were not started.",
        *(f"  {name}: self-test passed, and picked {solver}" for name, solver in solvers.items()),
        f"Next, on the robot: {shlex.quote(args.dir.removeprefix('~/') + '/current/run')} monitor{flags}",
    ]
    return Outcome(data | {"release": release, "solvers": solvers, "selftest": selftest}, "\n".join(lines))


def _trial_flights(name: str, plan: "Trajectory", settings: "Settings", required: float) -> dict[str, int]:
    """They are flown again, with the settings that are shipped: a file's own record is only its word."""
    from capriole.planning.trials import SURE_RUNS, measure

    rate = measure(plan, SURE_RUNS, replace(settings, solver="condensed"))  # both back ends give the same commands
    if rate["landed"] / rate["runs"] < required:
        raise ResultError(
            f"{name}: {landing_rate(rate)}, which is under the {required:.0%} of --require; {ways_to_land_more(plan)}"
        )
    say(f"{name}: {landing_rate(rate)}")
    return rate
