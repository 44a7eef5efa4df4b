"""Obstacles with a pose from outside and without one, and a pose that goes wrong."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np

import capriole
from benchmarks.flights import UNITREE_GO2, count
from benchmarks.hard_problems import ROBOTS
from benchmarks.pose_faults import FAULTS, has_fallen, located, with_fault
from benchmarks.publish import publish, table
from capriole.simulation.statistics import Sweep
from capriole.simulation.sweep import draw_scenarios, sweep
from capriole.simulation.world import World
from robots.description import load_robot
from runtime.settings import Settings

SEED, RUNS, BLIND_RUNS, FAULT_RUNS = 61900, 50, 20, 4
_WALK = 3.0  # s: about the time until the plan begins


def box(height: float) -> dict[str, Any]:
    return {"terrain": [{"kind": "box", "x": [1.0, 2.5], "height": height}], "goal": {"position": [1.6, 0]}}


def obstacles() -> dict[tuple[str, str], dict[str, Any]]:
    hurdle = {"terrain": [{"kind": "box", "x": [1.0, 1.05], "height": 0.3}], "goal": {"position": [2.0, 0]}}
    gap = {"terrain": [{"kind": "gap", "x": [1.0, 1.7]}], "goal": {"position": [2.5, 0]}}
    found = {("Box", robot): box(round(0.7 * load_robot(robot).leg_length, 3)) for robot in ROBOTS}
    return found | {("Hurdle, 30 cm", "go2"): hurdle, ("Box, 40 cm", "go2"): box(0.4), ("Gap, 70 cm", "go2"): gap}


@cache
def world(label: str, robot: str) -> World:
    print(f"planning {label} for {robot}", file=sys.stderr, flush=True)
    return World.of(capriole.plan(obstacles()[label, robot] | {"robot": robot}))


def row(label: str, robot: str, chosen: World) -> list[str]:
    scenarios = located(chosen, RUNS, SEED), draw_scenarios(chosen, BLIND_RUNS, SEED, "lab")
    ours, blind = (Sweep(sweep(chosen, Settings(solver="condensed"), each)) for each in scenarios)
    print(*(f"{label}, {robot}: {run.failures[0]}" for run in ours.failures), sep="\n", file=sys.stderr, flush=True)
    return [label, robot, count(ours), f"{100 * ours.percentiles('position_error_m')['median']:.1f} cm", count(blind)]


def faulty(name: str, robot: str, number: int) -> tuple[bool, bool]:
    """Whether it reached its goal, and whether it fell."""
    chosen = world("Box", robot)
    begin = np.random.default_rng([SEED, number, list(FAULTS).index(name)]).uniform(0, _WALK + chosen.plan.duration)
    lockstep = with_fault(chosen, located(chosen, RUNS, SEED)[number], FAULTS[name], begin)
    success, fell = lockstep.fly().success, has_fallen(lockstep)
    if fell:
        print(f"fell: {name}, {robot}, {number}, at {begin:.2f} s", file=sys.stderr, flush=True)
    return success, fell


def main() -> None:
    rows = [row(label, f"`{robot}`", world(label, robot)) for label, robot in obstacles()]
    if UNITREE_GO2.is_file():
        rows.insert(len(ROBOTS), row("Box", "Unitree's MJCF", world("Box", "go2").on(UNITREE_GO2, quiet=True)))
    publish("pose", table(["Obstacle", "Robot", "With a pose", "Its median error at the end", "Blind"], rows))
    cases = [(robot, FAULT_RUNS * place + run) for place, robot in enumerate(ROBOTS) for run in range(FAULT_RUNS)]
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        counts = {
            name: np.sum([*pool.map(faulty, [name] * len(cases), *zip(*cases, strict=True))], axis=0) for name in FAULTS
        }
    rows = [[name, str(len(cases)), *map(str, counts[name])] for name in FAULTS]
    publish("pose_faults", table(["The pose", "Runs", "Reached the goal", "Fell"], rows))


if __name__ == "__main__":
    main()
