"""`capriole sweep`: fly a trajectory in many seeded random scenarios."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from capriole.commands import options
from capriole.console import Outcome, Status, say

EXAMPLES = """
capriole sweep trajectories/twist.npz
capriole sweep trajectories/twist.npz --runs 200 --seed 7 --solver condensed
capriole sweep trajectories/twist.npz --set friction=0.5 --jobs 1 --require 0.95
"""


def _rate(text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'"{text}" is not a fraction from 0 to 1, such as 0.95')


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory")
    parser.add_argument("--runs", type=options.whole_number(1, 100_000), default=100, metavar="N", help="default: 100")
    parser.add_argument("--seed", type=options.whole_number(0, 2**63 - 1), default=0, metavar="S", help="default: 0")
    parser.add_argument("--jobs", type=options.whole_number(1, 1024), metavar="N", help="processes; default: all cores")
    parser.add_argument(
        "--require", type=_rate, default=0.9, metavar="RATE", help="exit 1 under this success rate; default: 0.9"
    )
    options.add_controller(parser)
    options.add_scenario(parser, "hold a factor fixed")


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.simulation.plant.scenario import Scenario
    from trajectories.file import load

    Scenario().with_settings(args.set)
    settings, plan = options.settings_from(args), load(args.file)

    from capriole.simulation.sweep import Result, draw_scenarios, summarise, sweep
    from capriole.simulation.world import World

    world = World.of(plan, str(args.file))
    scenarios = [scenario.with_settings(args.set) for scenario in draw_scenarios(world, args.runs, args.seed)]
    status, done = Status(), []

    def progress(result: Result) -> None:
        done.append(result.success)
        status(f"{len(done)} of {args.runs} flown, {done.count(False)} failed")

    say(f"Flying {args.runs} scenarios in simulation")
    results = sweep(world, settings, scenarios, args.jobs, progress)
    runs = [
        {
            "run": index,
            "success": result.success,
            **asdict(result.verdict),
            "scenario": asdict(result.scenario),
            "command": options.sim_command(args, result.scenario.settings()),
        }
        for index, result in enumerate(results)
    ]
    data = summarise(results) | {"seed": args.seed, "controller": settings.controller, "solver": settings.solver}
    data |= {"failures": [run for run in runs if not run["success"]], "results": runs}
    return Outcome(data, _describe(data), data["success_rate"] >= args.require)


def _describe(data: dict[str, Any]) -> str:
    low, high = data["confidence_interval"]
    lines = [
        f"{data['successes']} of {data['runs']} succeeded in simulation: {data['success_rate']:.1%} "
        f"(95% confidence: {low:.1%} to {high:.1%})",
        "",
        f"  {'error':<14}" + "".join(f"{name:>8}" for name in data["yaw_error_deg"]),
    ]
    for label, key, scale in (
        ("yaw, °", "yaw_error_deg", 1),
        ("tilt, °", "tilt_error_deg", 1),
        ("position, cm", "position_error_m", 100),
    ):
        lines.append(f"  {label:<14}" + "".join(f"{scale * value:8.1f}" for value in data[key].values()))
    if data["factors"]:
        telling = [factor for factor in data["factors"] if factor["significant"]]
        lines += ["", "The failures go with:" if telling else "No factor stands out from chance. The likeliest is:"]
        lines += [
            f"  {f['factor']}: mean {f['failed_mean']:.3g} in failures, {f['succeeded_mean']:.3g} in successes "
            f"(p = {f['p_value']:.2g})"
            for f in telling or data["factors"][:1]
        ]
    for run in data["failures"]:
        lines += ["", f"Run {run['run']}: {'; '.join(run['failures'])}", f"  {run['command']}"]
    return "\n".join(lines)
