"""Fixed robots that differ from their plans, and the loop of fly, learn and fly again on them."""

import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import capriole
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from codegen.build import controller_for
from runtime.settings import Settings

_SETTINGS = Settings(solver="condensed")


class Landing(NamedTuple):
    """Judged from the simulator's own state."""

    landed: bool
    degrees: float  # from the plan, at touchdown
    metres: float


Flyer = Callable[[capriole.Trajectory, int, Path | None], Landing]  # a plan, a seed of the noise, and a log to write


class Progress(NamedTuple):
    flights: list[Landing]  # that were learned from
    before: list[Landing]  # fresh flights of the first plan
    after: list[Landing]  # and of the last
    refused: int  # the times that `learn` gave no plan


def in_mujoco(plant: str | Path, scenario: dict[str, Any] | None = None) -> Flyer:
    @lru_cache(maxsize=1)
    def prepared(plan: capriole.Trajectory) -> tuple[World, Path]:
        return World.of(plan).on(plant, quiet=True), controller_for(plan, _SETTINGS)

    def fly(plan: capriole.Trajectory, noise_seed: int, log: Path | None) -> Landing:
        world, folder = prepared(plan)
        chosen = Scenario().changed((scenario or {}) | world.own_settings | {"noise_seed": noise_seed})
        with log.open("wb") if log else nullcontext() as stream:
            lockstep = Lockstep(world, _SETTINGS, chosen, folder=folder, sink=stream.write if stream else None)
            verdict = lockstep.fly().verdict if log else lockstep.verdict()
        degrees, metres = verdict.landing_attitude_error_deg, verdict.landing_position_error_m
        return Landing(not verdict.failures, 180.0 if degrees is None else degrees, 1.0 if metres is None else metres)

    return fly


def fly_and_learn(plan: capriole.Trajectory, fly: Flyer, flights: int, fresh: int, seed: int) -> Progress:
    """After each flight, `learn` is given all the logs so far. If it refuses, the same plan flies again."""
    before, flown, refused = [fly(plan, seed + 100 + number, None) for number in range(min(fresh, flights))], [], 0
    with tempfile.TemporaryDirectory() as folder:
        logs = [Path(folder, f"{number}.lcmlog") for number in range(flights)]
        for number, log in enumerate(logs):
            flown.append(fly(plan, seed + number, log))
            try:
                plan = capriole.learn(logs[: number + 1], trials=1)
            except capriole.ResultError:
                refused += 1
    return Progress(flown, before, [fly(plan, seed + 100 + number, None) for number in range(fresh)], refused)


def medians(landings: list[Landing]) -> tuple[float, float]:
    """In degrees and in centimetres."""
    degrees, metres = np.median([landing[1:] for landing in landings], axis=0)
    return float(degrees), 100 * float(metres)
