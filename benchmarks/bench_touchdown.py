"""The touchdown detector on real robots' joints and IMUs, scored against their foot-force sensors.

The logs are other people's data, and are not distributed here. docs/benchmarks/control.md names them.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.flights import world_of
from benchmarks.publish import publish, table
from capriole_common.conventions import Array
from codegen.build import build_controller
from robots.description import load_robot
from robots.kinematics import foot_jacobian
from robots.robot import Robot
from runtime.contact.contact import EARLIEST, PATIENCE, SWING_SHARE
from runtime.library import Library
from runtime.settings import Settings

LOGS = Path(__file__).parents[2] / "shared/real-logs"
SOURCES = {"go1.csv": "mrsp/serow", "go2.csv": "Saurav1375/go2-entanglement-tcn"}
SWINGS = (0.1, 0.5)  # s: a shorter gap in the force is no step, and a longer one is a robot lying down
DIFFERENCE = 4  # samples for the Go1's rates: its log is 500 Hz resampled to 400, with a jitter of that period
CLIMB_MEMORY = 0.25  # s, of the leaky integral that turns the accelerometer into the trunk's vertical speed
HIT = (-0.025, 0.05)  # s from the force's rise; the sensor itself takes some 10 ms to count as loaded
WAYS = ("The detector", "The schedule alone")


class Log(NamedTuple):
    robot: Robot
    period: float  # s
    angles: Array
    rates: Array
    gyro: Array
    acc: Array
    loaded: Array  # each foot, by its force sensor


def go1(file: Path) -> Log:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "go1.toml")
        path.write_text('urdf = "package://example-robot-data/robots/go1_description/urdf/go1.urdf"')
        robot = load_robot(path)
    rows, period = np.loadtxt(file, delimiter=",", skiprows=1), 0.0025
    angles = rows[:, 11:23]
    rates = (angles - np.roll(angles, DIFFERENCE, axis=0)) / (DIFFERENCE * period)
    return Log(robot, period, angles, rates, rows[:, 8:11], rows[:, 5:8], rows[:, 1:5] >= 100)


def go2(file: Path) -> Log:
    """Its forces are in our order of legs, whatever its header says."""
    rows = np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(50))
    angles, rates = rows[:, 1:37:3], rows[:, 2:37:3]
    return Log(load_robot("go2"), 0.002, angles, rates, rows[:, 44:47], rows[:, 47:50], rows[:, 37:41] >= 20)


def steps(log: Log) -> list[tuple[int, int, int]]:
    """The samples at which a foot lifts and lands, and its leg, in the order of time."""
    found = []
    for leg, loaded in enumerate(log.loaded.T):
        edges = np.flatnonzero(np.diff(np.append(True, loaded).astype(int))).tolist()
        found += [(lift, land, leg) for lift, land in zip(edges[::2], edges[1::2], strict=False)]
    return sorted(step for step in found if SWINGS[0] < log.period * (step[1] - step[0]) < SWINGS[1])


def delays(log: Log, library: Library) -> Array:
    """For each step and each of `WAYS`, the seconds from the force's rise until it tells, or until patience ends."""
    c, units = library.c, log.robot.units
    robot, period, lift_force = log.robot, log.period, log.acc[:, 2] - log.acc[:, 2].mean()
    rise = np.array([foot_jacobian(robot, np.r_[0, 0, 0, 0, 0, 0, 1, q])[1][2::3, 2:] for q in log.angles])
    climb = lfilter([period], [1, period / CLIMB_MEMORY - 1], lift_force)
    descent = -np.einsum("klj,kj->kl", rise, np.column_stack([climb, log.gyro, log.rates]))
    usual = round(np.median([land - lift for lift, land, _ in steps(log)]))
    earliest, patience = (round(time * units.time / period) for time in (EARLIEST, PATIENCE))
    found = []
    for lift, land, leg in steps(log):
        due, detector = lift + usual, library.ffi.new("detector_t *", (Settings().knee_jump, units.time, units.speed))
        down = due + patience
        for k in range(lift, min(due + patience, len(rise))):
            c.capriole_record(detector, [(period, log.rates[k, 2::3].tolist(), (), descent[k].tolist())])
            if k >= max(lift + SWING_SHARE * usual, due - earliest):
                lever = rise[k, leg, 6 + 3 * leg]
                down = min(down, k) if c.capriole_is_down(detector, leg, lever, period * (k - due)) else down
        found.append(period * (np.array([down, due]) - land))
    return np.array(found)


def scores(times: Array) -> list[object]:
    early, late = int((times < HIT[0]).sum()), int((times > HIT[1]).sum())
    return [f"{times.size - early - late} of {times.size}", early, late, f"{1e3 * np.abs(times).mean():.0f}"]


def main() -> None:
    for name, source in SOURCES.items():
        if not (LOGS / name).exists():
            sys.exit(f"{LOGS / name}: not there; copy it from the repository {source}")
    library = Library(build_controller(world_of("twist").plan, acados=False))  # any plan's will do
    tuned, held_out = np.array_split(delays(go1(LOGS / "go1.csv"), library), 2)
    parts = {
        "Go1, first half (tuned on)": tuned,
        "Go1, second half": held_out,
        "Go2": delays(go2(LOGS / "go2.csv"), library),
    }
    rows = [
        [part * (way == WAYS[0]), way, *scores(times)]
        for part, found in parts.items()
        for way, times in zip(WAYS, found.T, strict=True)
    ]
    publish("touchdown", table(["Steps", "", "Hits", "Too early", "Missed or late", "Mean error, ms"], rows))


if __name__ == "__main__":
    main()
