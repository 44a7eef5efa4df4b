"""Are a handstand and a rear held for two seconds?"""

from typing import Any

import capriole
from benchmarks.flights import success, swept
from benchmarks.hard_problems import FEET, phases
from benchmarks.publish import publish, table
from capriole.simulation.world import World
from runtime.settings import Settings

HOLDS = {"handstand": (FEET[:2], 75), "rear": (FEET[2:], -75)}  # the feet that stand, and the pitch
RUNS, SEED = 20, 5200


def hold(name: str, robot: str, seconds: float = 2.0) -> dict[str, Any]:
    feet, pitch = HOLDS[name]
    return {
        "name": name,
        "robot": robot,
        "phase": phases((0.5, FEET), (1.2 + seconds, feet), (0.5, FEET)),
        "waypoint": [{"time": time, "rpy_deg": [0, pitch, 0]} for time in (1.1, 1.1 + seconds)],
    }


def main() -> None:
    rows = []
    for robot in ("mini_cheetah", "go2"):
        worlds = [World.of(capriole.plan(hold(name, robot), trials=0)) for name in HOLDS]
        results = [swept(world, Settings(solver="condensed"), RUNS, SEED) for world in worlds]
        rows.append([f"`{robot}`", *(success(result.summary()) for result in results)])
    publish("holds", table(["Robot", "Handstand", "Rear"], rows))


if __name__ == "__main__":
    main()
