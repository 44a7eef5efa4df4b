"""A minute of seeded commands in each of many lab scenarios. The trot was tuned on seed 1000."""

import sys

import numpy as np

from benchmarks.flights import world_of
from benchmarks.publish import publish, table
from benchmarks.walks import SETTINGS, Walk, follow
from capriole.simulation.sweep import draw_scenarios
from codegen.build import controller_for

SEED, COMMANDS = 2401, 12
RUNS = {"mini_cheetah": 100, "go2": 100, "a1": 5}
ALLOWED = (0.05, 0.1)  # m/s and rad/s


def row(robot: str, runs: int) -> list[str]:
    world, walks = world_of("twist", robot), []
    for index, scenario in enumerate(draw_scenarios(world, runs, SEED, "lab")):
        folder = controller_for(world.plan, SETTINGS)  # each time, since other benchmarks may push it out of the cache
        walks.append(follow(Walk(world, folder, scenario), np.random.default_rng([SEED, index]), COMMANDS))
        print(f"{robot}, walk {index}: up for {len(walks[-1])} of {COMMANDS} commands", file=sys.stderr, flush=True)
    errors = np.array([error for walk in walks for error in walk])
    return [
        f"`{robot}`",
        f"{sum(len(walk) == COMMANDS for walk in walks)} of {runs}",
        *(f"{error:.3f}" for error in np.sqrt((errors**2).mean(axis=0))),
        f"{(errors < ALLOWED).all(axis=1).mean():.1%}",
    ]


def main() -> None:
    header = ["Robot", "Up after 60 s", "RMS error, m/s", "RMS error, rad/s", "Commands within 0.05 m/s and 0.1 rad/s"]
    publish("walking", table(header, [row(*case) for case in RUNS.items()]))


if __name__ == "__main__":
    main()
