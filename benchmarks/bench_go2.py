"""The Go2's three jumps in rough scenarios."""

from benchmarks.bench_takeover import MOTIONS
from benchmarks.flights import success, world_of
from benchmarks.publish import publish, table
from capriole.simulation.statistics import Sweep
from capriole.simulation.sweep import draw_scenarios, sweep
from runtime.settings import Settings

RUNS, SEED = 100, 7


def row(motion: str) -> list[str]:
    world = world_of(motion, "go2")
    runs = sweep(world, Settings(solver="condensed"), draw_scenarios(world, RUNS, SEED, "rough"))
    return [f"`{motion}`", success(Sweep(runs).summary())]


def main() -> None:
    publish("go2", table(["Motion", "Succeeded"], map(row, MOTIONS)))


if __name__ == "__main__":
    main()
