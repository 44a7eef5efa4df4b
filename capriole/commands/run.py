"""`capriole run`: the whole chain, in simulation."""

import argparse
from pathlib import Path

import capriole
from capriole.commands import options
from capriole.commands.console import Outcome, landing_rate, say
from capriole.commands.plan import add_motion_arguments, plan_to_file
from capriole_common.atomic import check_writable

EXAMPLES = """
capriole run                  the twist
capriole run backflip
capriole run my_jump.toml --robot a1 --set friction=0.6
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_motion_arguments(parser, default="twist")
    options.add_controller(parser)
    options.add_scenario(parser, "change the simulated world")


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.simulation.world import describes_robot

    keywords = options.flight_keywords(args)
    check_writable(Path("runs") / "report.html")
    if args.plant and not describes_robot(args.plant):
        from capriole.simulation.plant.scene import Scene

        Scene(args.plant)  # a bad file is refused before the planning
    args.from_rest = args.mocap is not None
    plan, path = plan_to_file(args)
    log, out, report = (Path("runs") / f"{path.stem}{suffix}" for suffix in (".lcmlog", ".run.npz", ".html"))
    say("generating the controller, and flying in simulation")
    run = capriole.simulate(plan, log=log, **keywords)
    run.save(out)
    capriole.write_report(plan, report, runs=[out])
    files = {"trajectory": str(path), "log": str(log), "run": str(out), "report": str(report.absolute())}
    trials = plan.meta["trials"]
    lines = {"trials": landing_rate(trials), **files}
    text = "\n".join([str(run), *(f"  {name:<11}{value}" for name, value in lines.items())])
    return Outcome(run.summary() | {"residuals": plan.meta["residuals"], "trials": trials, **files}, text, run.success)
