"""One bad frame from the leg boards, at each tick of a jump in turn."""

import itertools
from functools import partial

import numpy as np

from benchmarks.bench_takeover import MOTIONS
from benchmarks.flights import world_of
from benchmarks.publish import publish, table
from benchmarks.sensor_faults import BAD_FRAMES, spoil
from capriole.simulation.lockstep import Lockstep
from runtime.process.child import Child
from runtime.settings import Settings

SETTLE = 1.0  # s


def lands(run: Lockstep, kind: str) -> bool:
    random, now_us = np.random.default_rng(run.robot.time_us), run.robot.time_us
    spoil(run, lambda values: BAD_FRAMES[kind](values, random) if run.robot.time_us == now_us else None)
    return run.fly().success


def row(name: str) -> list[str]:
    """One run goes through the motion, and at each tick a copy is forked off. The kinds of frame take turns."""
    run = Lockstep(world_of(name), Settings(solver="condensed"), settle=SETTLE)
    results: dict[str, list[bool]] = {kind: [] for kind in BAD_FRAMES}
    run.run_until(0)
    for kind in itertools.cycle(BAD_FRAMES):
        if run.trial.time >= run.world.plan.duration:
            break
        with Child(partial(lands, run, kind)) as child:
            results[kind].append(child.result())
        run.step()
    return [f"`{name}`", *(f"{sum(landed)} of {len(landed)}" for landed in results.values())]


def main() -> None:
    publish("bad_frames", table(["Motion", *map(str.capitalize, BAD_FRAMES)], map(row, MOTIONS)))


if __name__ == "__main__":
    main()
