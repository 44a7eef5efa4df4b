"""The largest sideways shove that a trot survives, whenever in a stride it comes."""

import numpy as np

import capriole
from benchmarks.flights import BASELINE_CONVEX
from benchmarks.publish import publish, table
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.trial import PUSH_TIME
from capriole.simulation.world import World
from codegen.build import build_controller
from runtime.modes import Mode
from runtime.settings import Settings

TROT = {"gait": {"name": "trot", "speed": 0.5, "strides": 8}}
MOMENTS = 6  # in one stride, which with the trot's symmetry covers shoves from both sides
STEP, MOST = 0.1, 4.0  # m/s
WATCHED = 1.5  # s after the shove
CONTROLLERS = {
    "Centroidal MPC": Settings(solver="condensed"),
    "The same with fixed timing": Settings(solver="condensed", step_timing=False),
    "Convex MPC": BASELINE_CONVEX,
}


def survives(world: World, settings: Settings, time: float, speed: float) -> bool:
    """It stays on its feet with no fault. It need not get back to its path."""
    run = Lockstep(world, settings, folder=build_controller(world.plan))
    run.run_until(time)
    run.robot.plant.push(np.array([0, speed / PUSH_TIME, 0]))
    run.run_until(time + PUSH_TIME)
    run.robot.plant.push(np.zeros(3))
    while run.trial.time < time + WATCHED:
        run.step()
        if run.runtime.mode is Mode.DAMP or run.robot.plant.struck:
            return False
    return True


def moments(world: World) -> list[float]:
    plan = world.plan
    landings = plan.t[1:-1][plan.contact[1:, 0] & ~plan.contact[:-1, 0]]
    return list(np.linspace(landings[1], landings[2], MOMENTS, endpoint=False))


def largest_shove(world: World, settings: Settings, time: float) -> float:
    """By bisection, to a `STEP`."""
    low, high = 0, round(MOST / STEP)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if survives(world, settings, time, middle * STEP) else (low, middle)
    return low * STEP


def main() -> None:
    world, rows = World.of(capriole.plan(TROT)), []
    for name, settings in CONTROLLERS.items():
        shoves = [largest_shove(world, settings, time) for time in moments(world)]
        rows.append([name, *(f"{mark(shoves):.1f}" for mark in (min, np.median, max))])
    publish("shove", table(["Largest shove survived, m/s", "At the worst moment", "Median", "At the best"], rows))


if __name__ == "__main__":
    main()
