"""Seeded courses of four obstacles with turns, on three robots. Each is nothing but terrain, places and a goal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.hard_problems import ROBOTS
from robots.description import load_robot

_HALF_WIDTH = 0.7  # m, of an obstacle that lies across the way
_CLEAR = 0.85, 1.15  # m from a place to an obstacle

# A piece of terrain, with `x` along the way from the obstacle's near edge and `y` to the left of the way.
Piece = dict[str, Any]


def _box(length: float, height: float, **keys: Any) -> Piece:
    return {"kind": "box", "x": [0, length], "y": [-_HALF_WIDTH, _HALF_WIDTH], "height": height, **keys}


def _gap(length: float) -> Piece:
    return {"kind": "gap", "x": [0, length], "y": [-_HALF_WIDTH, _HALF_WIDTH]}


def _stones(draw: np.random.Generator, leg: float) -> list[Piece]:
    """Two rows of four, half a leg's length square."""
    side, between = leg / 2, leg * draw.uniform(0.15, 0.25)
    xs, ys = between + (side + between) * np.arange(2), (side + between) * np.arange(-2, 2) + between / 2
    stones = [_box(side, 0.0, x=[x, x + side], y=[y, y + side]) for x in xs for y in ys]
    return [_gap(2 * side + 3 * between), *stones]


def _bar(draw: np.random.Generator, leg: float) -> list[Piece]:
    bottom = leg * draw.uniform(0.7, 0.85)
    return [_box(0.05, bottom + 0.05, bottom=bottom)]


# Sizes are in leg lengths.
OBSTACLES: dict[str, Callable[[np.random.Generator, float], list[Piece]]] = {
    "hurdle": lambda draw, leg: [_box(0.05, leg * draw.uniform(0.35, 0.65))],
    "gap": lambda draw, leg: [_gap(leg * draw.uniform(0.4, 1.3))],
    "platform": lambda draw, leg: [_box(draw.uniform(1.0, 1.3), leg * draw.uniform(0.35, 0.75))],
    "kerb": lambda draw, leg: [_box(draw.uniform(0.5, 0.8), leg * draw.uniform(0.1, 0.25))],
    "stones": _stones,
    "bar": _bar,
    "post": lambda draw, leg: [_box(0.2, 1.0, y=(draw.uniform(-0.1, 0.1) + np.array([-0.1, 0.1])).tolist())],
}
_JUMPED = "hurdle", "gap", "platform"


def course(seed: int) -> dict[str, Any]:
    """Two obstacles or more must be jumped. It turns through a right angle after the first, and then at random.

    Each place is up to 10 cm to one side, so that no obstacle is met quite squarely.
    """
    draw, robot = np.random.default_rng(seed), ROBOTS[seed % 3]
    kinds = draw.permutation([*draw.choice(_JUMPED, 2, replace=False), *draw.choice(list(OBSTACLES), 2)]).tolist()
    leg, place, heading, terrain, places = load_robot(robot).leg_length, 0j, 1 + 0j, [], []
    for number, kind in enumerate(kinds):
        if number:  # it never heads back, so it does not cross itself
            heading = draw.choice([1j, -1j]) if heading == 1 else draw.choice([1, 1, heading])
        pieces, edge = OBSTACLES[kind](draw, leg), place + heading * draw.uniform(*_CLEAR)
        terrain += [_placed(piece, edge, heading) for piece in pieces]
        place = edge + heading * (pieces[0]["x"][1] + draw.uniform(*_CLEAR))
        aside = place + 1j * heading * draw.uniform(-0.1, 0.1)
        places.append({"position": [round(aside.real, 3), round(aside.imag, 3)]})
    goal = places.pop() | {"yaw_deg": float(np.degrees(np.angle(heading)))}
    return {"name": ", ".join(kinds), "robot": robot, "terrain": terrain, "waypoint": places, "goal": goal}


def _placed(piece: Piece, edge: complex, heading: complex) -> Piece:
    corners = edge + heading * (np.array(piece["x"]) + 1j * np.array(piece["y"]))
    return piece | {"x": np.sort(corners.real).round(3).tolist(), "y": np.sort(corners.imag).round(3).tolist()}
