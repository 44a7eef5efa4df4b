"""What the closed-loop benchmarks share."""

import sys
from functools import cache
from typing import Any

import capriole
from capriole.simulation.statistics import Sweep
from capriole.simulation.sweep import draw_scenarios, sweep
from capriole.simulation.world import World
from runtime.settings import Settings


@cache
def world_of(motion: str, robot: str | None = None) -> World:
    print(f"planning {motion}", file=sys.stderr, flush=True)
    return World.of(capriole.plan(capriole.load_motion(motion, robot=robot)))


def swept(world: World, settings: Settings, runs: int, seed: int) -> dict[str, Any]:
    print(f"flying {world.plan.name} {runs} times with {settings.controller}", file=sys.stderr, flush=True)
    return Sweep(sweep(world, settings, draw_scenarios(world, runs, seed))).summary()


def success(summary: dict[str, Any]) -> str:
    low, high = summary["confidence_interval"]
    return f"{summary['successes']} of {summary['runs']} ({low:.0%} to {high:.0%})"


def errors(summary: dict[str, Any]) -> list[str]:
    """The median and the 95th percentile of the yaw error in degrees, and of the position error in cm."""
    return [
        " / ".join(f"{scale * summary[name][mark]:.1f}" for mark in ("median", "p95"))
        for name, scale in (("yaw_error_deg", 1), ("position_error_m", 100))
    ]


ERROR_HEADER = ["Yaw error, °: median / p95", "Position error, cm: median / p95"]
