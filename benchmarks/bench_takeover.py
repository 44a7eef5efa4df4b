"""What becomes of the simulated robot when the runtime dies, at each moment of a jump."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

import capriole
from benchmarks.publish import publish, table
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.world import World
from runtime.settings import Settings

MOTIONS = ("twist", "jump", "backflip")
STEP = 0.05  # s
_HOP = 50  # ticks with no foot on the ground
_HOLD = 1.0  # s for which the guard holds the landing pose


def outcome(world: World, moment: float) -> str:
    run = Lockstep(world, Settings(solver="condensed"), settle=2.5)
    run.run_until(moment)
    run.runtime_alive = False
    truth = run.fly().truth
    if 2 * np.arcsin(np.linalg.norm(truth.q[-1, 3:5]).clip(max=1)) > np.pi / 3:
        return "**overturns**"
    if not truth.strike or truth.strike[0] > moment + _HOLD:
        return "stands on its feet for a second, then lies down"
    before = (truth.t[:-1] > moment) & (truth.t[:-1] < truth.strike[0])
    flew = np.count_nonzero(before & ~truth.contact.any(axis=1)) > _HOP
    return "comes down on its legs or trunk, upright" if flew else "sinks to the ground"


def spans(name: str) -> Iterator[list[str]]:
    world = World.of(capriole.plan(capriole.load_motion(name)))
    flying = world.plan.t[:-1][~world.plan.contact.any(axis=1)]
    label = f"`{name}` (flight from {flying[0]:.2f} s)"
    for result, group in groupby(np.arange(0, world.plan.duration, STEP), key=lambda moment: outcome(world, moment)):
        first, *rest = group
        yield [label, f"{first:.2f}" + "".join(f" to {last:.2f}" for last in rest[-1:]), result]
        label = ""


def main() -> None:
    publish(
        "takeover", table(["Motion", "Runtime dies at (s)", "The robot"], [r for name in MOTIONS for r in spans(name)])
    )


if __name__ == "__main__":
    main()
