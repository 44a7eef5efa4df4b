"""Getting up from seeded falls in the lab profile. The poses and thresholds were tuned on seed 1."""

import sys

import numpy as np

from benchmarks.falls import LIES, Outcome, fall, get_up
from benchmarks.flights import UNITREE_GO2, world_of
from benchmarks.publish import publish, table
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.sweep import draw_scenarios
from capriole.simulation.world import World
from codegen.build import controller_for
from runtime.settings import Settings

SEED = 2400
SETTINGS = Settings(solver="condensed", measure_latency=False)


def outcomes(world: World, falls: int) -> list[Outcome]:
    folder, found = controller_for(world.plan, SETTINGS), []
    for index, scenario in enumerate(draw_scenarios(world, falls, SEED, "lab")):
        run = Lockstep(world, SETTINGS, scenario, folder=folder)
        fall(run, np.random.default_rng([SEED, index]), damped=index % 2 == 0)
        found.append(get_up(run))
        if found[-1].failure:
            print(f"{world.robot.name}, fall {index}: {found[-1].failure}", file=sys.stderr, flush=True)
    return found


def row(name: str, found: list[Outcome]) -> list[str]:
    groups = [found, *([outcome for outcome in found if outcome.lie == lie] for lie in LIES)]
    counts = [f"{sum(not outcome.failure for outcome in group)} of {len(group)}" for group in groups]
    seconds, torque, rate = np.percentile([outcome[2:] for outcome in found], [50, 100], axis=0).T
    return [
        name,
        *counts,
        "{:.1f} / {:.1f}".format(*seconds),
        "{:.0%} / {:.0%}".format(*torque),
        "{:.1f} / {:.1f}".format(*rate),
    ]


def main() -> None:
    go2 = world_of("twist", "go2")
    cases = [("Mini Cheetah", world_of("twist"), 100), ("Go2", go2, 100), ("A1", world_of("twist", "a1"), 20)]
    cases += [("Go2, on Unitree's MJCF", go2.on(UNITREE_GO2), 20)] if UNITREE_GO2.exists() else []
    header = ["", "Got up", *(f"From its {lie}" for lie in LIES), "Time, s", "Peak torque", "Trunk's peak rate, rad/s"]
    publish("recover", table(header, [row(name, outcomes(world, falls)) for name, world, falls in cases]))


if __name__ == "__main__":
    main()
