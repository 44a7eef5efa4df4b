"""Our backflip's peak torques and speeds beside those of the one that the stock software flies."""

import numpy as np

import capriole
from benchmarks.publish import publish, table
from capriole.simulation.lockstep import simulate
from capriole.simulation.world import World
from capriole_common.conventions import Array
from runtime.settings import Settings

# From mc_flip.dat in mit-biomimetics/Cheetah-Software, which plays its torques 1.2 times as large as planned.
STOCK = ["Stock, as played, up to touchdown", "14.4 / 15.5", "14.4 / 17.5", "12.8"]


def _row(label: str, tau: Array, v: Array) -> list[str]:
    peaks = [" / ".join(f"{np.abs(values[:, joint::3]).max():.1f}" for joint in (1, 2)) for values in (tau, v[:, 6:])]
    return [label, *peaks, f"{np.abs(v[:, 4]).max():.1f}"]


def main() -> None:
    plan = capriole.plan("backflip")
    world = World.of(plan)
    landing = np.flatnonzero(plan.contact.sum(axis=1) == 0)[-1] + 1
    flown = simulate(world, Settings()).truth
    rows = [
        STOCK,
        _row("Our plan, up to touchdown", plan.tau[:landing], plan.v[:landing]),
        _row("Flown, with the landing", flown.tau, flown.v),
    ]
    publish("backflip", table(["", "Torque, N·m: hip / knee", "Speed, rad/s: hip / knee", "Pitch rate, rad/s"], rows))


if __name__ == "__main__":
    main()
