"""Renew the reference logs, on purpose: `make reference-logs`. They are simulated, and each carries its own plan."""

from pathlib import Path

import capriole
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from capriole_common.atomic import atomic_write
from firmware_bridge.eventlog import split_event
from firmware_bridge.messages import STATUS_CHANNEL
from runtime.settings import Settings

FOLDER = Path(__file__).parent / "onboard/logs"


def through_the_landing(run):
    run.run_until(0.8)


def late_ticks_then_estop(run):
    run.run_until(0.05)
    run.late = True
    run.run_until(0.06)
    run.late = False
    run.run_until(0.1)
    run.robot.estop = True
    run.run_until(0.12)
    run.logged.damp()


LOGS = {
    "simulated_twist_acados": ("acados", Scenario(), through_the_landing),
    "simulated_twist_early_landing": (
        "condensed",
        Scenario(landing_height=0.03, heading_deg=179, packet_loss=0.02),
        through_the_landing,
    ),
    "simulated_estop": ("condensed", Scenario(), late_ticks_then_estop),
}


def main():
    world = World.of(capriole.plan(capriole.load_motion("twist"), trials=0))
    for name, (solver, scenario, script) in LOGS.items():
        events = []
        script(Lockstep(world, Settings(solver=solver), scenario, sink=events.append))
        with atomic_write(FOLDER / f"{name}.lcmlog") as stream:
            stream.writelines(event for event in events if split_event(event)[0].channel != STATUS_CHANNEL)
        print(FOLDER / f"{name}.lcmlog")


if __name__ == "__main__":
    main()
