"""`capriole sweep`: fly a trajectory in many seeded random scenarios."""

import argparse
from pathlib import Path
from typing import Any

import capriole
from capriole.commands import options
from capriole.console import Outcome, Status, say
from capriole.report.document import check_report_path

EXAMPLES = """
capriole sweep trajectories/twist.npz
capriole sweep trajectories/twist.npz --profile rough --runs 200 --seed 7 --solver condensed
capriole sweep trajectories/twist.npz --set friction=0.5 --jobs 1 --require 0.95 --report runs/sweep.html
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
    parser.add_argument("--profile", choices=("rough",), help="also vary the sensors, the masses, the legs and a shove")
    parser.add_argument("--report", "--out", type=Path, metavar="PAGE.html", help="also show the result as a page")
    options.add_controller(parser)
    options.add_scenario(parser, "hold a factor fixed")


def execute(args: argparse.Namespace) -> Outcome:
    keywords, plan = options.flight_keywords(args), capriole.load(args.file)
    if args.report:
        check_report_path(args.report)
    fixed = {"seed": keywords.pop("seed")} if "seed" in keywords else {}
    status, done = Status(), []

    def progress(result: Any) -> None:
        done.append(result.success)
        status(f"{len(done)} of {args.runs} flown, {done.count(False)} failed", len(done) / args.runs)

    say(f"Flying {args.runs} scenarios in simulation")
    sweep = capriole.sweep(
        plan, args.runs, args.seed, profile=args.profile, jobs=args.jobs, progress=progress, fixed=fixed, **keywords
    )
    data, lines = sweep.summary(), [str(sweep)]
    for run, result in zip(data["results"], sweep.results, strict=True):
        run["command"] = options.sim_command(args, result.scenario.settings())
        if not result.success:
            lines += ["", f"Run {run['run']}: {'; '.join(result.failures)}", f"  {run['command']}"]
    if args.report:
        from capriole.report.sweep_page import write_sweep_page

        write_sweep_page(sweep, args.report, f"Sweep of {plan.name}", [run["command"] for run in data["results"]])
        data["report"] = str(args.report)
        lines += ["", f"The page is {args.report}"]
    return Outcome(data, "\n".join(lines), sweep.success_rate >= args.require)
