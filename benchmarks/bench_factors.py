"""Move one factor at a time from the default scenario, until each controller fails."""

import itertools
import multiprocessing
import sys
from functools import partial

from benchmarks.flights import BASELINE_PD, JUMPS, world_of
from benchmarks.publish import publish
from capriole.simulation.lockstep import simulate
from capriole.simulation.plant.scenario import Scenario
from runtime.settings import Settings

# The first value is the end of the swept range, and the others lie beyond it.
LADDERS: list[tuple[str, tuple[float, ...]]] = [
    ("imu_lag_ms", (10, 16, 24, 32)),
    ("imu_hz", (100, 70, 50)),
    ("encoder_lag_ms", (4, 8, 14, 20)),
    ("delay_ms", (6, 10, 16, 22)),
    ("gyro_range_dps", (900, 700, 500)),
    ("acc_range_g", (8, 4, 2)),
    ("sensor_noise", (1.5, 3, 6)),
    ("mass_scale", (1.1, 1.25, 1.4)),
    ("mass_scale", (0.9, 0.75, 0.6)),
    ("payload_kg", (0.9, 2, 3.5)),
    ("com_offset_m", (0.015, 0.04, 0.08)),
    ("foot_mass_kg", (0.04, 0.08, 0.15)),
    ("motor_strength", (0.9, 0.8, 0.65)),
    ("motor_strength", (1.1, 1.25, 1.5)),
    ("battery_v", (22, 19, 16)),
    ("battery_sag", (0.12, 0.3, 0.6)),
    ("knee_gain", (2.42, 4)),
    ("belt_hz", (30, 24, 18)),
    ("backlash_rad", (0.01, 0.025, 0.05)),
    ("floor_ms", (12, 20, 35)),
    ("friction", (0.6, 0.45, 0.3)),
    ("landing_height", (0.03, 0.06, 0.1)),
    ("landing_height", (-0.03, -0.06, -0.1)),
    ("push_m_s", (0.2, 0.4, 0.7)),
    ("packet_loss", (0.02, 0.1, 0.25)),
]
CONTROLLERS = (Settings(solver="condensed"), BASELINE_PD)


def rungs_landed(ladder: tuple[str, tuple[float, ...]], motion: str) -> list[int]:
    """How many of the values each controller lands at, before its first failure."""
    key, values = ladder

    def lands(settings: Settings, value: float) -> bool:
        return simulate(world_of(motion), settings, Scenario().changed({key: value})).success

    return [len(list(itertools.takewhile(partial(lands, settings), values))) for settings in CONTROLLERS]


def main() -> None:
    for motion in JUMPS:
        world_of(motion)
    cases = list(itertools.product(LADDERS, JUMPS))
    with multiprocessing.get_context("fork").Pool() as pool:
        results = pool.starmap(rungs_landed, cases, chunksize=1)
    print(*zip(cases, results, strict=True), sep="\n", file=sys.stderr)
    lost = [f"`{key}`" for ((key, _), _), (ours, theirs) in zip(cases, results, strict=True) if theirs > ours]
    publish(
        "factors",
        f"Of {len(cases)} cases, ours lands at the end of the swept range in {sum(ours > 0 for ours, _ in results)}, "
        f"and outlasts joint PD in {sum(ours > theirs for ours, theirs in results)}. PD outlasts ours in {len(lost)}, "
        f"of {', '.join(dict.fromkeys(lost)) or 'no factor'}.",
    )


if __name__ == "__main__":
    main()
