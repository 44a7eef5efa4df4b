"""`capriole sweep`: fly a trajectory in many seeded random scenarios."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import capriole
from capriole.commands import options
from capriole.commands.console import Outcome, Status, say
from capriole.report.document import check_report_path
from capriole_common.errors import CaprioleError, InputError, ResultError

EXAMPLES = """
capriole sweep trajectories/twist.npz
capriole sweep trajectories/twist.npz --profile rough --runs 200 --seed 7 --solver condensed
capriole sweep trajectories/twist.npz --plant scene.xml --jobs 1 --require 0.95 --report runs/sweep.html
"""


def _rate(text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'"{text}" is not a fraction from 0 to 1, such as 0.95')


def configure(parser: argparse.ArgumentParser) -> None:
    from capriole.simulation.plant.scenario import PROFILES

    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory")
    parser.add_argument("--runs", type=options.whole_number(1, 100_000), default=100, metavar="N", help="default: 100")
    parser.add_argument("--seed", type=options.whole_number(0, 2**63 - 1), default=0, metavar="S", help="default: 0")
    parser.add_argument("--jobs", type=options.whole_number(1, 1024), metavar="N", help="processes; default: all cores")
    parser.add_argument(
        "--require", type=_rate, default=0.9, metavar="RATE", help="exit 1 under this success rate; default: 0.9"
    )
    parser.add_argument(
        "--profile", choices=PROFILES, help="rough varies the sensors, masses and legs too; lab adds their flaws"
    )
    parser.add_argument("--report", "--out", type=Path, metavar="PAGE.html", help="also show the result as a page")
    options.add_controller(parser)
    options.add_scenario(parser, "hold a factor fixed")


def execute(args: argparse.Namespace) -> Outcome:
    keywords, plan = options.flight_keywords(args), capriole.load(args.file)
    if args.report:
        check_report_path(args.report)
    import scipy.stats  # noqa: F401 (now, since it takes a second, and a sweep that is stopped must answer at once)

    keywords["scenario_seed"] = keywords.pop("seed", None)
    status, done = Status(), []

    def progress(result: Any) -> None:
        done.append(result.success)
        status(f"{len(done)} of {args.runs} flown, {done.count(False)} failed", len(done) / args.runs)

    say(f"Flying {args.runs} scenarios in simulation")
    try:
        sweep = capriole.sweep(
            plan, args.runs, args.seed, profile=args.profile, jobs=args.jobs, progress=progress, **keywords
        )
    except (Exception, KeyboardInterrupt) as error:
        if not (part := getattr(error, "sweep", None)):
            raise
        told = isinstance(error, KeyboardInterrupt | CaprioleError)
        stop = error if told else ResultError(f"run {part.runs} raised {error!r}")
        vars(stop)["outcome"] = partial(_outcome, part, args, plan.name)
        raise stop from None
    return _outcome(sweep, args, plan.name)


def _outcome(sweep: "capriole.Sweep", args: argparse.Namespace, name: str) -> Outcome:
    data, ok = sweep.summary(), sweep.success_rate >= args.require
    lines = [f"Stopped after {sweep.runs} of {args.runs} runs"] * (sweep.runs < args.runs) + [str(sweep)]
    for run, result in zip(data["results"], sweep.results, strict=True):
        run["command"] = options.sim_command(args, result.scenario.settings(result.plant))
        if not result.success:
            lines += ["", f"Run {run['run']}: {'; '.join(result.failures)}", f"  {run['command']}"]
    if args.report:
        from capriole.report.sweep_page import write_sweep_page

        try:
            write_sweep_page(sweep, args.report, f"Sweep of {name}", [run["command"] for run in data["results"]])
        except InputError as error:
            say(f"capriole: {error}")
            return Outcome(data | {"error": str(error)}, "\n".join(lines), False)
        data["report"] = str(args.report)
        lines += ["", f"The page is {args.report}"]
    return Outcome(data, "\n".join(lines), ok)
