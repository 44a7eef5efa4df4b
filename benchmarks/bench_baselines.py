"""The search that chose the baselines' gains: a grid, on rough scenarios that no other benchmark uses."""

import itertools
from typing import Any

from benchmarks.flights import BASELINE_CONVEX, BASELINE_PD, JUMPS, swept, world_of
from benchmarks.publish import table
from runtime.settings import Settings

RUNS, SEED = 20, 77
GRIDS: dict[str, dict[str, tuple[float, ...]]] = {
    "pd": {"pd_kp": (0.5, 1.0, 2.0), "pd_kd": (0.08, 0.17, 0.35)},
    "convex": {"convex_attitude": (0.1, 0.3), "convex_speed": (0.05, 0.2), "convex_foot_kp": (2.0, 6.0)},
}


def main() -> None:
    rows = []
    for controller, grid in GRIDS.items():
        scored: list[tuple[list[int], dict[str, Any]]] = []
        for values in itertools.product(*grid.values()):
            gains = dict(zip(grid, values, strict=True))
            settings = Settings(controller=controller).changed(gains)
            scored.append(([swept(world_of(m), settings, RUNS, SEED, "rough").successes for m in JUMPS], gains))
        scored.sort(key=lambda entry: -sum(entry[0]))
        for rank, (landed, gains) in enumerate(scored, 1):
            used = Settings(controller=controller).changed(gains) in (BASELINE_PD, BASELINE_CONVEX)
            named = ", ".join(f"`{key}` {value:g}" for key, value in gains.items())
            if rank <= 3 or used:
                rows.append([f"`{controller}`", f"{rank} of {len(scored)}", named + " (used)" * used, *landed])
    print(table(["Baseline", "Rank", "Gains", *(f"`{m}`, of {RUNS}" for m in JUMPS)], rows))


if __name__ == "__main__":
    main()
