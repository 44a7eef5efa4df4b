"""Seeded hard motions of five kinds, on three robots, written as a user would with no tuning. Some are impossible."""

from typing import Any

import numpy as np

KINDS = ("gap", "slope", "flip", "free timing", "routine")
ROBOTS = ("mini_cheetah", "a1", "go2")
FEET = ["FR", "FL", "HR", "HL"]


def phases(*pairs: tuple[float | list[float], list[str]]) -> list[dict[str, Any]]:
    return [{"duration": np.round(duration, 2).tolist(), "contacts": feet} for duration, feet in pairs]


def _jump(flight: float | list[float]) -> list[dict[str, Any]]:
    return phases((0.4, FEET), (flight, []), (0.45, FEET))


def _gap(draw: np.random.Generator) -> dict[str, Any]:
    """A jump over a gap of 10 to 30 cm, to ground up to 10 cm higher or lower."""
    width, rise = draw.uniform(0.1, 0.3), draw.uniform(-0.1, 0.1)
    terrain = [{"kind": "gap", "x": [0.27, 0.27 + width]}, {"kind": "box", "x": [0.27 + width, 3], "height": rise}]
    return {"terrain": terrain, "phase": _jump(draw.uniform(0.36, 0.44)), "goal": {"position": [0.55 + width, 0]}}


def _slope(draw: np.random.Generator) -> dict[str, Any]:
    """A jump with a turn of up to 150°, on a slope of 8 to 18°."""
    grade = np.tan(np.radians(draw.uniform(8, 18)))
    return {
        "terrain": [{"kind": "slope", "x": [-2, 2], "height": [1 - 2 * grade, 1 + 2 * grade]}],
        "phase": _jump(draw.uniform(0.3, 0.42)),
        "goal": {"position": draw.uniform(-0.3, 0.3, 2).tolist(), "yaw_deg": draw.uniform(-150, 150)},
    }


def _flip(draw: np.random.Generator) -> dict[str, Any]:
    """A full turn backwards or to either side, pushed last by the pair of feet that it turns over."""
    feet, way, rpy, push = (
        (["HR", "HL"], [-0.35, 0], [0, -360, 0], draw.uniform(0.08, 0.14)),
        (["FR", "HR"], [0, -0.3], [360, 0, 0], draw.uniform(0.04, 0.08)),
        (["FL", "HL"], [0, 0.3], [-360, 0, 0], draw.uniform(0.04, 0.08)),
    )[draw.integers(3)]
    return {
        "phase": phases((draw.uniform(0.35, 0.5), FEET), (push, feet), (draw.uniform(0.4, 0.48), []), (0.45, FEET)),
        "goal": {"position": (way + draw.uniform(-0.08, 0.08, 2)).tolist(), "rpy_deg": rpy},
    }


def _free_timing(draw: np.random.Generator) -> dict[str, Any]:
    """Two jumps in a row, over up to 1.2 m and through up to 360°, with no duration given."""
    middle = phases(([0.15, 0.5], FEET), ([0.15, 0.5], []))
    return {
        "phase": [*phases(([0.2, 0.5], FEET), ([0.15, 0.5], [])), *middle, *phases((0.45, FEET))],
        "goal": {"position": [draw.uniform(0.5, 1.2), draw.uniform(-0.3, 0.3)], "yaw_deg": draw.uniform(-360, 360)},
    }


def _routine(draw: np.random.Generator) -> dict[str, Any]:
    """A jump, a twist or a roll between two short gaits of 0.4 to 1 m/s."""
    gaits = [
        {"gait": str(draw.choice(["trot", "bound"])), "speed": draw.uniform(0.4, 1), "strides": 2} for _ in range(2)
    ]
    return {"phase": [gaits[0], {"motion": str(draw.choice(["jump", "twist", "barrel_roll"]))}, gaits[1]]}


def hard_problem(seed: int) -> dict[str, Any]:
    """Each 15 seeds in a row give every kind on every robot."""
    make = (_gap, _slope, _flip, _free_timing, _routine)[seed % 5]
    return {"name": KINDS[seed % 5], "robot": ROBOTS[seed % 3], **make(np.random.default_rng(seed))}
