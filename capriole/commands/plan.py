"""`capriole plan`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import capriole
from capriole.commands.console import REQUIRED_RATE, Outcome, Status, landing_rate, say, ways_to_land_more
from capriole_common.atomic import check_writable
from capriole_common.errors import ResultError, warn
from capriole_common.overwriting import check_different
from offline.options import METHODS, NLP_SOLVERS, WBD_SOLVERS, Options

if TYPE_CHECKING:
    from trajectories.trajectory import Trajectory

EXAMPLES = """
capriole plan twist                          writes trajectories/twist.npz
capriole plan my_jump.toml --robot a1
capriole plan backflip --robot go2 --robust
capriole plan higher_box.toml --start-from trajectories/box.npz
capriole plan canter --mocap dog.txt --frames 420:480
capriole plan twist --method srbm-ik --keep-failed srbm.npz
"""
_REPORTED = ("name", "method", "residuals", "rounds", "audit", "peak_power_w", "trials", "robust", "chosen")
_OPTIONS = ("iterations", "method", "nlp", "wbd_solver", "trials", "robust")


def configure(parser: argparse.ArgumentParser) -> None:
    add_motion_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: trajectories/MOTION.npz")
    parser.add_argument("--if-stale", action="store_true", help="keep a trajectory that is already this motion's")


def add_motion_arguments(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    parser.add_argument(
        "motion", metavar="MOTION", nargs="?" if default else None, default=default, help="a built-in name or a .toml"
    )
    parser.add_argument("--robot", metavar="NAME|FILE", help="in place of the motion's own")
    parser.add_argument(
        "--iterations", type=int, metavar="N", help="rounds of the alternation; default: until consensus"
    )
    parser.add_argument("--method", choices=METHODS, default=METHODS[0], help="ours, or one of the paper's baselines")
    parser.add_argument("--nlp", choices=NLP_SOLVERS, default=NLP_SOLVERS[0], help="the centroidal problem's solver")
    parser.add_argument(
        "--wbd-solver", choices=WBD_SOLVERS, default=WBD_SOLVERS[0], help="the whole body's: ours, or Crocoddyl's FDDP"
    )
    parser.add_argument(
        "--trials", type=int, metavar="N", help="`lab` scenarios that the plan is tried in; default: 8; 0: no flight"
    )
    parser.add_argument("--start-from", type=Path, metavar="FILE", help="the plan of a nearby motion, to begin from")
    parser.add_argument("--robust", action="store_true", help="more trials, and a longer search for a plan that lands")
    parser.add_argument(
        "--mocap", type=Path, metavar="FILE", help="take the contacts and the path from a clip: BVH, JSON, CSV or .npz"
    )
    parser.add_argument("--frames", metavar="A:B", help="the clip's first and last row")
    for part in ("feet", "hips"):
        parser.add_argument(
            f"--{part}", type=_names, default=[], metavar="FR,FL,HR,HL", help="a BVH clip's joints; default: found"
        )
    parser.add_argument("--mocap-robot", metavar="NAME|FILE", help="whose angles the clip has; default: found")
    parser.add_argument(
        "--from-rest", action="store_true", help="add strides into the clip and out of it, so that it can be flown"
    )
    parser.add_argument(
        "--keep-failed", type=Path, metavar="FILE", help="write a plan that is refused here, for `report`"
    )


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def execute(args: argparse.Namespace) -> Outcome:
    trajectory, path = plan_to_file(args, args.out, args.if_stale)
    meta = trajectory.meta
    data: dict[str, object] = {key: meta[key] for key in _REPORTED if key in meta}
    return Outcome(
        {"file": str(path), "robot": meta["robot"]["name"], "phases": meta["motion"]["phase"], **data}, str(path)
    )


def plan_to_file(args: argparse.Namespace, out: Path | None = None, if_stale: bool = False) -> tuple[Trajectory, Path]:
    """Plan what the arguments ask for. Nothing replaces `out` unless it has passed its audit and its trials."""
    from capriole.planning.plan_files import command_of, earlier_plan, make_way, request_of

    Options(args.method, args.iterations, args.nlp)
    clip = {key: getattr(args, key) for key in ("mocap", "frames", "from_rest", "feet", "hips", "mocap_robot")}
    motion = capriole.load_motion(args.motion, args.robot, **clip)
    path = out or Path("trajectories") / f"{Path(motion.source).stem}.npz"
    check_different(path, args.keep_failed)
    for target in filter(None, (path, args.keep_failed)):
        check_writable(target)
    options = {key: getattr(args, key) for key in _OPTIONS}
    if (earlier := earlier_plan(path)) and earlier.meta.get("request") == request_of(motion):
        if if_stale and args.robust <= ("robust" in earlier.meta):
            return earlier, path
        if "robust" in earlier.meta and not (out or args.robust) and args.method == earlier.meta["method"]:
            say(f"keeping {path}, which --robust made for this very motion; `plan --out FILE` makes a plain one")
            return earlier, path
    if out and earlier and (robot := earlier.meta["robot"])["hash"] != motion.robot.hash:
        which = "another" if robot["name"] == motion.robot.name else "the robot"
        warn(f'{path} is a plan for {which} "{robot["name"]}", and will be replaced')

    say(f"planning {motion.name} for {motion.robot.name}")
    try:
        trajectory = capriole.plan(motion, **options, start_from=args.start_from, log=say, status=Status())
    except ResultError as error:
        if failed := getattr(error, "trajectory", None):
            if args.keep_failed:
                capriole.save(failed, args.keep_failed)
            say(
                f"the failed plan is in {args.keep_failed}"
                if args.keep_failed
                else "to see the failed plan, add --keep-failed FILE"
            )
        raise
    trajectory.meta |= {"request": request_of(motion), "command": command_of(motion, clip | options)}
    if out is None:
        make_way(path, trajectory)
    capriole.save(trajectory, path)
    report_checks(trajectory, args.trials == 0)
    return trajectory, path


def report_checks(trajectory: Trajectory, declined: bool) -> None:
    """Tell of a new plan's audit, power and trials. The user may have `declined` those."""
    from codegen.marks import placing
    from robots.description import robot_from_record
    from robots.terrain_spec import terrain_from_record

    meta, trials = trajectory.meta, trajectory.meta["trials"]
    say(f"audit: passed all {len(meta['audit']['checks'])} checks")
    robot, terrain = robot_from_record(meta["robot"]), terrain_from_record(meta["motion"]["terrain"])
    where = placing(robot, terrain, trajectory.q[0])
    if trajectory.needs_pose:
        say("start: it needs a pose from outside, and is tried with a simulated one; see docs/pose.md")
    elif where:
        say(f"start: {where}")
    watts, volts = meta["peak_power_w"], robot.motors.voltage
    say(f"power: the motors draw up to {watts / 1000:.2f} kW, which is {watts / volts:.0f} A at {volts:g} V")
    say(f"trials: {landing_rate(trials)}" + ", since it does not end at rest" * (not trials["runs"] and not declined))
    if failures := trials.get("default_failures"):
        warn(f"it fails in the default scenario: {'; '.join(failures)}")
    elif trials["landed"] < REQUIRED_RATE * trials["runs"]:
        warn(f"it lands in under {REQUIRED_RATE:.0%} of its trials, too few to deploy; {ways_to_land_more(trajectory)}")
