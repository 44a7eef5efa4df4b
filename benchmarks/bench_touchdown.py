"""The touchdown detector on a real robot's joints, scored against that robot's foot-force sensors.

The log is `evaluation/unit_tests/data/go1.csv` of mrsp/serow, the SEROW authors' data. It is not distributed here.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.publish import publish, table
from capriole_common.conventions import Array
from robots.description import load_robot
from robots.kinematics import foot_jacobian
from robots.robot import Robot
from runtime.following.time_shift import EARLIEST, PATIENCE, SWING_SHARE
from runtime.sensing.touchdown import TouchdownDetector
from runtime.settings import Settings

LOG = Path(__file__).parents[2] / "shared/real-logs/go1.csv"
PERIOD = 0.0025  # s
LOADED = 100  # counts of a foot's force sensor
SWINGS = (0.1, 0.5)  # s: a shorter gap in the force is no step, and a longer one is a robot lying down
DIFFERENCE = 4  # samples over which rates are taken: the log is 500 Hz resampled to 400, with a jitter of that period
HIT = (-0.025, 0.05)  # s from the force's rise; the sensor itself takes some 10 ms to reach `LOADED`


def go1() -> Robot:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "go1.toml")
        path.write_text('urdf = "package://example-robot-data/robots/go1_description/urdf/go1.urdf"')
        return load_robot(path)


def swings(force: Array) -> list[tuple[int, int]]:
    """The samples at which a foot lifts and lands."""
    edges = np.flatnonzero(np.diff(np.append(True, force >= LOADED).astype(int)))
    pairs = zip(edges[::2].tolist(), edges[1::2].tolist(), strict=False)
    return [(lift, land) for lift, land in pairs if SWINGS[0] < PERIOD * (land - lift) < SWINGS[1]]


def delays(log: Array) -> dict[str, list[float]]:
    """For each way of telling, and each step, the seconds from the force's rise until it tells, or NaN."""
    robot, angles = go1(), log[:, 11:23]
    rates = (angles - np.roll(angles, DIFFERENCE, axis=0)) / (DIFFERENCE * PERIOD)
    rise = np.array([foot_jacobian(robot, np.r_[0, 0, 0, 0, 0, 0, 1, q])[1][2::3, 6:] for q in angles])
    descent = -np.einsum("klj,kj->kl", rise, rates)
    steps = [(leg, *swing) for leg in range(4) for swing in swings(log[:, 1 + leg])]
    usual = round(np.median([land - lift for _, lift, land in steps]))
    earliest, patience = (round(time * robot.units.time / PERIOD) for time in (EARLIEST, PATIENCE))
    found: dict[str, list[float]] = {"The detector": [], "The knee's jump alone": [], "The schedule alone": []}
    for leg, lift, land in steps:
        due, detector = lift + usual, TouchdownDetector(Settings().knee_jump, robot.units)
        down, jumped = [], []
        for k in range(lift, due + patience):
            detector.record(rates[k, 2::3], PERIOD, descent=descent[k])
            if k >= max(lift + SWING_SHARE * usual, due - earliest):
                lever = rise[k, leg, 3 * leg + 2]
                down += [k] * bool(detector.is_down(leg, lever, PERIOD * (k - due)))
                jumped += [k] * bool(detector.jumped(leg, lever))
        for times, samples in zip(found.values(), (down, jumped, [due]), strict=True):
            times.append(PERIOD * (samples[0] - land) if samples else np.nan)
    return found


def main() -> None:
    if not LOG.exists():
        sys.exit(f"{LOG}: not there; copy it from the repository mrsp/serow")
    rows = []
    for name, found in delays(np.loadtxt(LOG, delimiter=",", skiprows=1)).items():
        times = np.array(found)
        hits, early = times[(HIT[0] <= times) & (times <= HIT[1])], int((times < HIT[0]).sum())
        marks = " / ".join(f"{1e3 * mark:+.0f}" for mark in np.percentile(hits, [5, 50, 95]))
        rows.append([name, f"{hits.size} of {times.size}", early, times.size - hits.size - early, marks])
    publish(
        "touchdown", table(["", "Hits", "Too early", "Missed or late", "Delay of hits, ms: p5 / median / p95"], rows)
    )


if __name__ == "__main__":
    main()
