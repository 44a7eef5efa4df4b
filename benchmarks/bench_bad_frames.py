"""One bad frame from the leg boards, at each moment of a jump in turn."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.flights import JUMPS, world_of
from benchmarks.publish import publish
from benchmarks.sensor_faults import BAD_FRAMES, spoil
from capriole.simulation.lockstep import Lockstep
from runtime.process.child import Child
from runtime.settings import Settings

SETTLE = 1.0  # s
STEP = 0.014  # s: seven ticks, so that it falls on every tick of the MPC's five


def lands(run: Lockstep, kind: str) -> bool:
    random, now_us = np.random.default_rng(run.robot.time_us), run.robot.time_us
    spoil(run, lambda values: BAD_FRAMES[kind](values, random) if run.robot.time_us == now_us else None)
    return run.fly().success


def outcomes(name: str) -> Iterator[bool]:
    """One run goes through the motion, and copies are forked off. The kinds of frame take turns."""
    run = Lockstep(world_of(name), Settings(solver="condensed"), settle=SETTLE)
    for moment, kind in zip(np.arange(0, run.world.plan.duration, STEP), itertools.cycle(BAD_FRAMES)):
        run.run_until(moment)
        with Child(partial(lands, run, kind)) as child:
            yield child.result()


def main() -> None:
    landed = [outcome for name in JUMPS for outcome in outcomes(name)]
    publish("bad_frames", f"{sum(landed)} of {len(landed)} runs succeed.")


if __name__ == "__main__":
    main()
