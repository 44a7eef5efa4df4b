"""A steered robot's tricks, shoves and unseen ground, in lab scenarios; and the cost of its tick."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import walks
from benchmarks.flights import JUMPS, world_of
from benchmarks.publish import publish, table
from benchmarks.walks import AMBLE, SETTINGS, Walk
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.sweep import draw_scenarios
from capriole.simulation.world import World
from codegen.build import controller_for
from runtime.modes import Mode
from runtime.reference.steering import STILL, Velocity
from runtime.tick import Runtime

SEED, ROBOTS = 2402, ("mini_cheetah", "go2", "a1")
FLIGHTS, PLACES = {"a1": 10}, 20
STRIDE = 0.3  # s


def trials(world: World, runs: int) -> tuple[Path, list[tuple[float, Scenario]]]:
    """Each has a share of a stride, and a scenario."""
    scenarios = draw_scenarios(world, runs, SEED, "lab")
    return controller_for(world.plan, SETTINGS), [(index / runs, scenario) for index, scenario in enumerate(scenarios)]


def trick(name: str, robot: str) -> str:
    world = world_of(name, robot)
    folder, cases = trials(world, FLIGHTS.get(robot, 50))
    waits = [walks.fly_from_a_walk(Walk(world, folder, scenario), share * STRIDE) for share, scenario in cases]
    landed = [wait for wait in waits if wait is not None and wait <= 2]
    return f"{len(landed)}/{len(cases)}"


def count(world: World, runs: int, trial: Callable[[Walk, float], bool], rise: float = 0) -> str:
    """`rise` is that of an unseen step. In brackets are those that touched the ground with their feet alone."""
    folder, cases = trials(world, runs)
    passed = []
    for share, scenario in cases:
        walk = Walk(world, folder, walks.with_step(scenario, rise, share))
        passed += [not walk.struck] if trial(walk, share) else []
    return f"{len(passed)}/{runs}" + (f" ({sum(passed)})" if not all(passed) else "")


def shoved(velocity: Velocity, speed: float) -> Callable[[Walk, float], bool]:
    return lambda walk, share: walks.survives_shove(walk, velocity, share * STRIDE, speed)


def crossing(speed: float) -> Callable[[Walk, float], bool]:
    return lambda walk, _: walks.crosses(walk, (speed, 0, 0))


def upsets(robot: str) -> dict[str, str]:
    world, rows = world_of("twist", robot), {}
    for name, velocity, speeds in (("Standing", STILL, (1.5, 2)), ("At 0.5 m/s", AMBLE, (2, 2.5))):
        for speed in speeds:
            rows[f"{name}, shoved by {speed} m/s"] = count(world, 10, shoved(velocity, speed))
    for speed, runs in ((0.5, PLACES), (1, 10)):
        for name, rise in (("10 cm up", 0.1), ("15 cm down", -0.15)):
            rows[f"At {speed} m/s, {name}"] = count(world, runs, crossing(speed), rise)
    for name, degrees in (("up", 15), ("down", -15)):
        rows[f"At 0.5 m/s, 15° {name}"] = count(walks.with_slope(world, degrees), 5, crossing(0.5))
    return rows


def timed(runtime: Runtime, mode: Mode, times: list[float]) -> None:
    """From now on, add the time of each of its ticks in this mode."""
    tick = runtime.tick

    def timed_tick(data: bytes, late: bool = False) -> bytes | None:
        began = time.perf_counter()
        command = tick(data, late)
        times.extend([time.perf_counter() - began] * (runtime.mode is mode))
        return command

    runtime.tick = timed_tick  # type: ignore[method-assign]


def tick_cost(robot: str) -> str:
    """Of walking over that of the planned trot, at its speed, in turns."""
    world, walking, planned = world_of("trot", robot), list[float](), list[float]()
    for _ in range(10):
        walk, run = Walk(world, controller_for(world.plan, SETTINGS), Scenario()), Lockstep(world, SETTINGS, settle=0)
        timed(walk.session.runtime, Mode.WALK, walking)
        timed(run.runtime, Mode.EXECUTE, planned)
        walk.go(AMBLE, world.plan.duration)
        run.fly()
    return "{:.2f}, {:.2f}".format(*np.percentile(walking, [50, 99]) / np.percentile(planned, [50, 99]))


def main() -> None:
    columns = [
        {f"`{name}` from 1 m/s": trick(name, robot) for name in JUMPS}
        | upsets(robot)
        | {"A tick over the planned `trot`'s: median, p99": tick_cost(robot)}
        for robot in ROBOTS
    ]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    publish("upsets", table(["", *(f"`{robot}`" for robot in ROBOTS)], rows))


if __name__ == "__main__":
    main()
