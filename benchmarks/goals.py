"""Seeded motions that have nothing but terrain and a goal, on three robots."""

from typing import Any

import numpy as np

from benchmarks.hard_problems import ROBOTS
from robots.description import load_robot

KINDS = ("place and heading", "kerb", "box", "gap", "flip")
_FLIPS = ([0, -360, 0], [360, 0, 0], [0, 360, 0], [-360, 0, 0])


def goal(seed: int) -> dict[str, Any]:
    """Kerbs are 10 to 30% of a leg's length, boxes 35 to 115%, and gaps 15 to 190%. Each is up to 1.5 m ahead.

    The largest are 49 and 81 cm for the Go2.
    """
    draw, robot, kind = np.random.default_rng(seed), ROBOTS[seed % 3], KINDS[seed % 5]
    leg, edge = load_robot(robot).leg_length, draw.uniform(0.5, 1.5)
    terrain: list[dict[str, Any]] = []
    pose: dict[str, Any] = {"position": [edge + draw.uniform(0.6, 1.0), draw.uniform(-0.2, 0.2)]}
    if kind == "place and heading":
        pose = {"position": draw.uniform(-1.5, 1.5, 2).tolist(), "yaw_deg": draw.uniform(-180, 180)}
    elif kind == "flip":
        pose = {"position": draw.uniform(-0.6, 0.6, 2).tolist(), "rpy_deg": _FLIPS[seed // 5 % 4]}
    elif kind == "gap":
        terrain = [{"kind": "gap", "x": [edge, edge + leg * draw.uniform(0.15, 1.9)]}]
        pose["position"][0] += terrain[0]["x"][1] - edge
    else:
        share = draw.uniform(0.1, 0.3) if kind == "kerb" else draw.uniform(0.35, 1.15)
        terrain = [{"kind": "box", "x": [edge, edge + 2], "height": leg * share}]
    return {"name": kind, "robot": robot, "terrain": terrain, "goal": pose}
