"""The Go2's three jumps in rough scenarios, flown by our controller and by joint PD."""

from benchmarks.bench_takeover import MOTIONS
from benchmarks.flights import success, world_of
from benchmarks.publish import publish, table
from capriole.simulation.statistics import Sweep
from capriole.simulation.sweep import draw_scenarios, sweep
from runtime.settings import Settings

RUNS, SEED = 100, 7
CONTROLLERS = {"Ours": Settings(solver="condensed"), "Joint PD": Settings(controller="pd")}


def row(motion: str) -> list[str]:
    world = world_of(motion, "go2")
    scenarios = draw_scenarios(world, RUNS, SEED, "rough")
    return [f"`{motion}`", *(success(Sweep(sweep(world, each, scenarios)).summary()) for each in CONTROLLERS.values())]


def main() -> None:
    publish("go2", table(["Motion", *CONTROLLERS], map(row, MOTIONS)))


if __name__ == "__main__":
    main()
