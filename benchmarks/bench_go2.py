"""The Go2's three jumps in rough scenarios."""

from benchmarks.flights import JUMPS, count, swept, world_of
from benchmarks.publish import publish
from runtime.settings import Settings

RUNS, SEED = 100, 7


def main() -> None:
    sweeps = {name: swept(world_of(name, "go2"), Settings(solver="condensed"), RUNS, SEED, "rough") for name in JUMPS}
    publish("go2", "The Go2 lands " + ", ".join(f"`{name}` in {count(each)}" for name, each in sweeps.items()) + ".")


if __name__ == "__main__":
    main()
