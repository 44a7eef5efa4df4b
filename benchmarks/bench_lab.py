"""The three jumps on both deployable robots, in `lab` scenarios, beside both baselines in the first of the same."""

import sys

from benchmarks.flights import BASELINE_CONVEX, BASELINE_PD, JUMPS, UNITREE_GO2, count, error, success, swept, world_of
from benchmarks.publish import publish, table
from runtime.settings import Settings

SEED, RUNS, BASELINE_RUNS = 52700, {"twist": 200, "backflip": 100, "barrel_roll": 100, "routine": 50}, 30
UNITREE_RUNS = 50


def row(robot: str, name: str) -> list[str]:
    ours = swept(world_of(name, robot), Settings(solver="condensed"), RUNS[name], SEED, "lab")
    print(*(f"{name}, {robot}: {run.failures[0]}" for run in ours.failures), sep="\n", file=sys.stderr, flush=True)
    baselines = (
        swept(world_of(name, robot), each, BASELINE_RUNS, SEED, "lab") for each in (BASELINE_PD, BASELINE_CONVEX)
    )
    return [f"`{name}`", f"`{robot}`", success(ours.summary()), error(ours), *map(count, baselines)]


def on_unitrees_model(name: str) -> list[str]:
    world = world_of(name, "go2").on(UNITREE_GO2, quiet=True)
    ours, pd = (swept(world, each, UNITREE_RUNS, SEED, "lab") for each in (Settings(solver="condensed"), BASELINE_PD))
    overturned = [sum(run.verdict.tilt_error_deg > 60 for run in sweep.results) for sweep in (ours, pd)]
    return [f"`{name}`", success(ours.summary()), str(overturned[0]), error(ours), count(pd), str(overturned[1])]


def main() -> None:
    if UNITREE_GO2.is_file():
        header = ["Motion", "Our MPC", "Overturned", "Its median error at touchdown", "Joint PD", "PD overturned"]
        publish("unitree", table(header, map(on_unitrees_model, JUMPS)))
    rows = [row(robot, name) for robot in ("mini_cheetah", "go2") for name in JUMPS] + [row("go2", "routine")]
    publish(
        "lab", table(["Motion", "Robot", "Our MPC", "Its median error at touchdown", "Joint PD", "Convex MPC"], rows)
    )


if __name__ == "__main__":
    main()
