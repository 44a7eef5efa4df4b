"""Five rounds of fly and learn, for each jump, on twelve fixed robots that differ from the plan and on two that do not.

`CAPRIOLE_DIAL_MPC` names dial-mpc's `mjx_scene_force.xml`. A robot whose file is missing is left out.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

import capriole
from benchmarks.bullet import as_shipped
from benchmarks.flights import JUMPS, UNITREE_GO2, swept, world_of
from benchmarks.learners import Flyer, Landing, Progress, fly_and_learn, in_mujoco, medians
from benchmarks.publish import FIGURES, publish, table
from runtime.settings import Settings

SEED, FLIGHTS, FRESH, DRAWS = 52700, 5, 20, 40
WORST = {"go2": 5, "mini_cheetah": 4}  # of those draws
MODELS = ("Our Go2, as modelled", "Our Mini Cheetah, as modelled")
DEGREES, CENTIMETRES = 5.0, 4.0  # the aim


@cache
def robots() -> dict[str, tuple[str, Flyer]]:
    """Each with the built-in robot that its plans are for."""
    files = {"Unitree's Go2": UNITREE_GO2, "dial-mpc's Go2": Path(os.environ.get("CAPRIOLE_DIAL_MPC", ""))}
    found = {label: ("go2", in_mujoco(file)) for label, file in files.items() if file.is_file()}
    found["PyBullet's Mini Cheetah"] = ("mini_cheetah", as_shipped)
    for robot, count in WORST.items():
        sweeps = [swept(world_of(name, robot), Settings(solver="condensed"), DRAWS, SEED, "lab") for name in JUMPS]
        errors = [[run.verdict.landing_attitude_error_deg or 180.0 for run in sweep.results] for sweep in sweeps]
        for number in np.argsort(-np.mean(errors, axis=0))[:count]:
            found[f"`{robot}`, draw {number}"] = (robot, in_mujoco(robot, asdict(sweeps[0].results[number].scenario)))
    return found | {label: (robot, in_mujoco(robot)) for label, robot in zip(MODELS, WORST, strict=True)}


def learned(label: str, name: str) -> Progress:
    robot, fly = robots()[label]
    progress = fly_and_learn(world_of(name, robot).plan, fly, FLIGHTS, 1 if fly is as_shipped else FRESH, SEED)
    print(label, name, cell(progress), f"refused {progress.refused}", file=sys.stderr, flush=True)
    return progress


def cell(progress: Progress) -> str:
    return " → ".join("{:.1f}°, {:.1f} cm".format(*medians(flights)) for flights in (progress.before, progress.after))


def share(landings: list[Landing]) -> str:
    return f"{sum(landing.landed for landing in landings)} of {len(landings)}"


def summary(results: list[Progress]) -> str:
    def within(flights: list[Landing], degrees: float, centimetres: float) -> bool:
        return bool((np.array(medians(flights)) <= [degrees, centimetres]).all())

    aims = {"5°": (DEGREES, np.inf), "4 cm": (np.inf, CENTIMETRES), "both": (DEGREES, CENTIMETRES)}
    rows = []
    for when, sets in (("Before", [p.before for p in results]), ("After", [p.after for p in results])):
        met = [f"{sum(within(flights, *aim) for flights in sets)} of {len(sets)}" for aim in aims.values()]
        typical = "{:.1f}°, {:.1f} cm".format(*np.median([medians(flights) for flights in sets], axis=0))
        rows.append([when, typical, *met, share([flight for flights in sets for flight in flights])])
    return table(["Learning", "Median touchdown error", *(f"Within {aim}" for aim in aims), "Flights landed"], rows)


def plot(results: list[Progress]) -> None:
    errors = np.array([[*(medians([flight]) for flight in p.flights), medians(p.after)] for p in results])
    figure, panels = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    numbers = np.arange(1, FLIGHTS + 2)
    for panel, values, label, aim in zip(
        panels, errors.T, ("attitude, °", "place, cm"), (DEGREES, CENTIMETRES), strict=True
    ):
        panel.plot(numbers, values, color="#adb5bd", linewidth=0.6)
        panel.plot(numbers, np.median(values, axis=1), color="#1c6dd0", linewidth=2.5, label="median")
        panel.axhline(aim, color="black", linestyle=":", linewidth=1, label="aim")
        panel.set(xlabel="Flight", ylabel=f"Error at touchdown: {label}", ylim=(0, 8 * aim))
    panels[1].legend()
    figure.savefig(FIGURES / "learning.svg", metadata={"Date": None})


def time_ratio() -> float:
    """Of processor time, for the Go2's backflip with no trials."""
    with TemporaryDirectory() as folder:
        started, plan = time.process_time(), capriole.plan(capriole.load_motion("backflip", "go2"), trials=0)
        cold = time.process_time() - started
        capriole.simulate(plan, log=Path(folder, "log"), mass_scale=1.1)
        started = time.process_time()
        capriole.learn(Path(folder, "log"), trials=0)
        return (time.process_time() - started) / cold


def main() -> None:
    cases = [(label, name) for label in robots() for name in JUMPS]
    with ProcessPoolExecutor(len(os.sched_getaffinity(0)), get_context("fork")) as pool:
        results = dict(zip(cases, pool.map(learned, *zip(*cases, strict=True)), strict=True))
    rows = []
    for label in robots():
        mine = [results[label, name] for name in JUMPS]
        landed = (
            share([flight for p in mine for flight in flights(p)])
            for flights in (lambda p: p.before, lambda p: p.after)
        )
        rows.append([label, *map(cell, mine), " → ".join(landed)])
    differing = [progress for (label, _), progress in results.items() if label not in MODELS]
    plot(differing)
    publish("learning", summary(differing))
    timing = f"One `learn` takes {time_ratio():.1f} times the processor time of planning the Go2's backflip afresh."
    publish("learning_robots", f"{table(['Robot', *(f'`{name}`' for name in JUMPS), 'Landed'], rows)}\n\n{timing}")


if __name__ == "__main__":
    main()
