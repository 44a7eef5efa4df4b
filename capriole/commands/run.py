"""`capriole run`: the whole chain, in simulation."""

import argparse
from pathlib import Path

from capriole.commands import options
from capriole.commands.plan import add_motion_arguments, plan_to_file
from capriole.commands.report import write_report
from capriole.commands.sim import describe
from capriole.console import Outcome, say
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
    from capriole.simulation.plant.scenario import Scenario

    scenario, settings = Scenario().with_settings(args.set), options.settings_from(args)
    check_writable(Path("runs") / "report.html")
    plan, path = plan_to_file(args)

    from capriole.simulation.lockstep import simulate
    from capriole.simulation.world import World
    from codegen.build import build_controller

    log, run, report = (Path("runs") / f"{path.stem}{suffix}" for suffix in (".lcmlog", ".run.npz", ".html"))
    say("generating the controller")
    folder = build_controller(plan, horizon=settings.horizon)
    say("flying in simulation")
    flight = simulate(World.of(plan, str(path)), settings, scenario, log=log, folder=folder)
    flight.save(run)
    write_report(path, [run], report)
    files = {"trajectory": str(path), "log": str(log), "run": str(run), "report": str(report.absolute())}
    text = "\n".join([describe(flight), *(f"  {name:<11}{file}" for name, file in files.items())])
    return Outcome(flight.summary() | {"residuals": plan.meta["residuals"], **files}, text, flight.success)
