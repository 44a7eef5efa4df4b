"""How often each motion lands in a sweep with no profile, with no gain changed, on seeds not used for tuning."""

import capriole
from benchmarks.flights import ERROR_HEADER, errors, success, swept, world_of
from benchmarks.publish import publish, table
from benchmarks.random_jumps import random_jump
from capriole.simulation.lockstep import simulate
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from runtime.settings import Settings

SEED = 6100
CASES = [  # motion, robot if not its own, solver, runs
    ("twist", None, "acados", 200),
    ("twist", None, "condensed", 200),
    *((name, None, "condensed", 100) for name in ("jump", "box", "trot", "backflip")),
    *(
        (name, None, "condensed", 30)
        for name in ("barrel_roll", "pace", "bound", "pronk", "canter", "parkour", "zero_g")
    ),
    *((name, "a1", "condensed", 30) for name in ("twist", "trot")),
]
RANDOM_JUMPS = range(6100, 6120)


def motions() -> None:
    rows = []
    for name, robot, solver, runs in CASES:
        world = world_of(name, robot)
        default = "; ".join(simulate(world).verdict.failures) or "yes"
        summary = swept(world, Settings(solver=solver), runs, SEED)
        rows.append(
            [f"`{name}`", world.robot.name, default, f"`{solver}`", success(summary.summary()), *errors(summary)]
        )
    header = ["Motion", "Robot", "Default scenario, `acados`", "Sweep with", "Success", *ERROR_HEADER]
    publish("landing", table(header, rows))


def random_jumps() -> None:
    planned = default = disturbed = 0
    for seed in RANDOM_JUMPS:
        try:
            world = World.of(capriole.plan(random_jump(seed)))
        except capriole.ResultError:
            continue
        planned += 1
        default += simulate(world).success
        disturbed += simulate(world, scenario=Scenario.draw(SEED, seed, world.robot)).success
    header = ["Random jumps", "Planned", "Landed, default scenario", "Landed, swept scenario"]
    publish("landing-random", table(header, [[len(RANDOM_JUMPS), planned, default, disturbed]]))


if __name__ == "__main__":
    motions()
    random_jumps()
