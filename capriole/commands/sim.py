"""`capriole sim`: fly a trajectory on the simulated robot."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from capriole.commands import options
from capriole.console import Outcome, say
from capriole_common.atomic import check_writable
from capriole_common.errors import InputError

if TYPE_CHECKING:
    from capriole.simulation.run import Run

EXAMPLES = """
capriole sim trajectories/twist.npz
capriole sim trajectories/twist.npz --set landing_height=0.03 --set heading_deg=90 --out runs/high.npz
capriole sim trajectories/twist.npz --controller pd --tune feedforward=false
capriole sim trajectories/twist.npz --realtime --solver condensed
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory")
    options.add_controller(parser)
    options.add_scenario(parser, "change the simulated world")
    parser.add_argument("--realtime", action="store_true", help="two processes over UDP, in a private network")
    parser.add_argument("--log", type=Path, metavar="FILE", help="the LCM log; default: runs/STEM.lcmlog")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the ground truth as an .npz")


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.simulation.plant.scenario import Scenario
    from trajectories.file import load

    scenario, settings = Scenario().with_settings(args.set), options.settings_from(args)
    plan = load(args.file)
    log = args.log or Path("runs") / f"{args.file.stem}.lcmlog"
    outputs = [path for path in (log, args.out) if path]
    if len({path.resolve() for path in (args.file, *outputs)}) <= len(outputs):
        raise InputError(f"{args.file}: the trajectory, --log and --out must be three different files")
    for path in outputs:
        check_writable(path)

    from capriole.simulation.world import World
    from codegen.build import build_controller

    world = World.of(plan, str(args.file))
    say("Preparing the controller")
    folder = build_controller(plan, horizon=settings.horizon)
    say("Flying in simulation" + (", in real time" if args.realtime else ""))
    if args.realtime:
        from capriole.simulation.realtime import simulate_realtime

        flight = simulate_realtime(world, settings, scenario, folder, log)
    else:
        from capriole.simulation.lockstep import simulate

        flight = simulate(world, settings, scenario, log=log, folder=folder)
    if args.out:
        flight.save(args.out)
    files = {"log": str(log), "out": str(args.out) if args.out else None}
    text = "\n".join([describe(flight), *(f"  {name:<11}{path}" for name, path in files.items() if path)])
    return Outcome(flight.summary() | files, text, flight.success)


def describe(flight: "Run") -> str:
    verdict, summary = flight.verdict, flight.summary()
    lines = ["Succeeded in simulation" if flight.success else "Failed in simulation: " + "; ".join(verdict.failures)]
    if flight.truth.started:
        lines.append(
            f"  error      yaw {verdict.yaw_error_deg:.1f}°, tilt {verdict.tilt_error_deg:.1f}°, "
            f"position {100 * verdict.position_error_m:.1f} cm"
        )
    if offsets := [1e3 * (event["detected"] - event["planned"]) for event in flight.touchdowns]:
        lines.append(f"  touchdowns {len(offsets)}, from {min(offsets):+.0f} to {max(offsets):+.0f} ms off the plan")
    if times := summary["solve_us"]:
        lines.append(f"  solves     {summary['solves']}, median {times['median']:.0f} µs, p99 {times['p99']:.0f} µs")
    if flight.deadline_misses is not None:
        lines.append(f"  deadlines  {flight.deadline_misses} missed")
    if abs(flight.truth.ground_shift - flight.scenario.landing_height) > 1e-6:
        lines.append(f"  floor      moved only {flight.truth.ground_shift:+.3f} m: no flight gave it more room")
    return "\n".join(lines)
