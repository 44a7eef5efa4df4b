"""What the closed-loop benchmarks share."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

import capriole
from capriole.simulation.statistics import Sweep
from capriole.simulation.sweep import draw_scenarios, sweep
from capriole.simulation.world import World
from runtime.settings import Settings

JUMPS = ("twist", "backflip", "barrel_roll")
UNITREE_GO2 = Path(__file__).parents[2] / "shared/go2/unitree_mujoco_go2.xml"  # of unitree_mujoco
# From the search in bench_baselines:
BASELINE_PD = Settings(controller="pd", pd_kp=0.5)
BASELINE_CONVEX = Settings(controller="convex", convex_foot_kp=2.0)


@cache
def world_of(motion: str, robot: str | None = None) -> World:
    print(f"planning {motion}", file=sys.stderr, flush=True)
    return World.of(capriole.plan(capriole.load_motion(motion, robot=robot)))


def swept(world: World, settings: Settings, runs: int, seed: int, profile: str | None = None) -> Sweep:
    print(f"flying {world.plan.name} {runs} times with {settings.controller}", file=sys.stderr, flush=True)
    return Sweep(sweep(world, settings, draw_scenarios(world, runs, seed, profile)))


def success(summary: dict[str, Any]) -> str:
    low, high = summary["confidence_interval"]
    return f"{summary['successes']} of {summary['runs']} ({low:.0%} to {high:.0%})"


def count(results: Sweep) -> str:
    return f"{results.successes} of {results.runs}"


def error(results: Sweep, when: str = "landing_") -> str:
    """The median error in attitude and in position: at the last touchdown or, with no `when`, at the end."""
    angle, distance = (
        results.percentiles(when + name)["median"] for name in ("attitude_error_deg", "position_error_m")
    )
    return f"{angle:.1f}°, {100 * distance:.1f} cm"
