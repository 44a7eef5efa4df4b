"""Seeded tricks on three robots, written as a user would: rough distances, and ranges for what is hard to guess."""

from typing import Any

import numpy as np

from benchmarks.hard_problems import FEET, ROBOTS, phases

KINDS = ("flip", "two in a row", "twist", "box", "long jump")
# The feet that push last, the way that it travels, and the turn.
_FLIPS = (
    (["HR", "HL"], [-0.4, 0], [0, -360, 0]),
    (["FR", "FL"], [0.4, 0], [0, 360, 0]),
    (["FR", "HR"], [0, -0.3], [360, 0, 0]),
    (["FL", "HL"], [0, 0.3], [-360, 0, 0]),
)


def _flip(draw: np.random.Generator, number: int) -> dict[str, Any]:
    feet, way, rpy = _FLIPS[number % 4]
    push = [0.1, 0.3] if rpy[1] else [0.04, 0.15]
    return {
        "phase": phases(
            (draw.uniform(0.35, 0.5), FEET), (push, feet), ([0.3, 0.6], []), (draw.uniform(0.4, 0.55), FEET)
        ),
        "goal": {"position": (np.array(way) * draw.uniform(0.8, 1.2)).tolist(), "rpy_deg": rpy},
    }


def _two(draw: np.random.Generator, number: int) -> dict[str, Any]:
    names = ("backflip", "barrel_roll", "twist", "jump")
    return {"phase": [{"motion": names[number % 4]}, {"motion": str(draw.choice(names[:3]))}]}


def _twist(draw: np.random.Generator, number: int) -> dict[str, Any]:
    turn = (90, 180, 270, 360)[number % 4] * int(draw.choice([-1, 1]))
    return {
        "phase": phases((draw.uniform(0.3, 0.45), FEET), ([0.25, 0.5], []), (draw.uniform(0.35, 0.5), FEET)),
        "goal": {"position": draw.uniform(-0.1, 0.1, 2).tolist(), "yaw_deg": turn},
    }


def _box(draw: np.random.Generator, number: int) -> dict[str, Any]:
    edge = draw.uniform(0.35, 0.45)
    return {
        "terrain": [{"kind": "box", "x": [edge, 1.5], "y": [-0.6, 0.6], "height": draw.uniform(0.1, 0.35)}],
        "phase": phases((0.45, FEET), ([0.05, 0.3], FEET[2:]), ([0.2, 0.6], []), (0.5, FEET)),
        "goal": {"position": [edge + draw.uniform(0.33, 0.4), 0]},
    }


def _long_jump(draw: np.random.Generator, number: int) -> dict[str, Any]:
    return {
        "phase": phases((draw.uniform(0.4, 0.5), FEET), ([0.25, 0.5], []), (0.5, FEET)),
        "goal": {"position": [draw.uniform(0.5, 0.9), 0]},
    }


def trick(seed: int) -> dict[str, Any]:
    """Each 60 seeds in a row give every kind four times on every robot: a flip once in each direction."""
    make = (_flip, _two, _twist, _box, _long_jump)[seed % 5]
    return {"name": KINDS[seed % 5], "robot": ROBOTS[seed % 3], **make(np.random.default_rng(seed), seed // 15)}
