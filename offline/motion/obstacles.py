"""Find what must be jumped on the way to a goal, and what a running jump is meant to clear."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from capriole_common.conventions import Array
from offline.motion.section import as_xy
from robots.kinematics import wireframe_in_world
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_SEARCH, _SPACING = 5.0, 0.01  # along the line of the flight, each way from its middle
_LEAST_EDGE = 0.2  # a lower step is trotted over
_SIDE_ROOM, _LANE = 0.12, 0.04  # beside the robot; and between the lines along which its width is surveyed
_SIDESTEP = 0.15  # to which a foot goes sideways for a foothold
_ROUGH = 0.05
_STANDING_ROOM = 0.6  # more than the feet span, between two edges

_WIDEST_STEP = 0.9  # of the highest step: a narrower gap is stepped across
_LOPSIDED = 0.5  # of its height: the two sides of an obstacle differ by more, if it is not across the whole robot

_RUN_PER_RISE = 0.55  # how far a foot travels while it rises to a wall's height, or comes down from it
_PAST_WALL = 0.25  # of the distance by which the knees trail the feet: the flight's middle lies so far past a wall


@dataclass(frozen=True)
class Obstacle:
    ahead: float  # from the middle of the flight to where that should be
    flight: float  # the length of flight in which front and hind feet both pass over it; zero unless it is a wall


def nearest_obstacle(terrain: Terrain, flight: Array, robot: Robot) -> Obstacle | None:
    """On the line of a flight through these level positions: a wall, a gap, or the single edge of a platform."""
    length, size = abs(flight[-1] - flight[0]), robot.leg_length
    if length < _SPACING * size:
        return None
    along = np.arange(-_SEARCH, _SEARCH, _SPACING) * size
    height = terrain.height(as_xy((flight[0] + flight[-1]) / 2 + along * (flight[-1] - flight[0]) / length))
    edges = np.flatnonzero(np.abs(np.diff(height)) > _LEAST_EDGE * size)
    if not edges.size:
        return None
    nearest = along[edges[np.abs(along[edges]).argmin()]]
    first, last = edges[np.abs(along[edges] - nearest) < length][[0, -1]] + [0, 1]
    rise = height[first : last + 1].max() - max(height[first], height[last])
    middle, (knees, feet) = float(along[first] + along[last]) / 2, robot.stand_points[:, 2:, 0].T
    if rise <= 0:
        return Obstacle(middle, 0.0)
    needed = np.ptp(feet) + along[last] - along[first] + 2 * _RUN_PER_RISE * rise
    return Obstacle(middle + _PAST_WALL * float(np.mean(feet - knees)), float(needed))


@dataclass(frozen=True)
class Line:
    """A straight way over the ground. Level positions are complex numbers."""

    origin: complex
    ahead: complex  # of length 1
    length: float

    @classmethod
    def between(cls, start: complex, end: complex) -> "Line":
        return cls(start, complex(np.exp(1j * np.angle(end - start))), abs(end - start))

    def at(self, distance: float) -> complex:
        return self.origin + distance * self.ahead

    def locate(self, place: complex) -> complex:
        """How far along the line it is, and how far to the left."""
        return (place - self.origin) / self.ahead


@dataclass(frozen=True)
class Crossing:
    """Edges that are too near together to stand between, in metres along a line."""

    first: float
    last: float
    rise: float  # from the ground before them to their highest
    fall: float  # and from that to the ground after them
    skew: float  # rad to the left, from the line to the way that meets the first of them squarely
    lopsided: bool  # they lie before only a part of the robot's width
    edge: complex  # a place on the highest of them


def crossings(terrain: Terrain, line: Line, robot: Robot, highest: float) -> list[Crossing]:
    """Across the robot's whole width: the edges that are higher than `highest`, and the gaps that are too wide."""
    spacing, feet = _SPACING * robot.leg_length, robot.stand_points[:, 3]
    if line.length < spacing or terrain.is_flat:
        return []
    along = np.arange(0, line.length + feet[:, 0].max(), spacing)
    height, across, gap = _profiles(terrain, line, along, robot, _WIDEST_STEP * highest)
    steps = np.zeros_like(height)
    steps[2:-2] = np.abs(height[4:] - height[:-4])  # over a few samples, since a height map's walls lean
    edges = np.flatnonzero(steps.max(axis=1) > highest)
    found, room = [], np.ptp(feet[:, 0]) + _STANDING_ROOM * robot.leg_length
    solid = np.cumsum(~gap) * spacing  # the way so far on which a foot may stand
    for group in np.split(edges, 1 + np.flatnonzero(np.diff(solid[edges]) > room)) if edges.size else ():
        span = slice(group[0] - 2, group[-1] + 3)
        ground, ranges = height[span, 2], np.ptp(height[span], axis=0)
        right, left, _ = (steps[span] > highest).argmax(axis=0) * spacing
        lopsided = bool(ranges.min() < (1 - _LOPSIDED) * ranges.max())
        skew = 0.0 if lopsided else float(np.arctan2(right - left, np.ptp(feet[:, 1])))
        row, column = np.unravel_index(steps[span].argmax(), steps[span].shape)
        edge = line.at(along[span][row]) + 1j * across[span][height[span][:, column].argmax(), column] * line.ahead
        rise, fall = ground.max() - ground[[0, -1]]
        found.append(Crossing(along[group[0]] + spacing, along[group[-1]] - spacing, rise, fall, skew, lopsided, edge))
    return found


def is_rough(terrain: Terrain, line: Line, robot: Robot) -> bool:
    """Whether the feet meet any step or gap on this way."""
    along = np.arange(0, line.length, _SPACING * robot.leg_length)[:, None]
    places = line.origin + (along + 1j * robot.stand_points[:2, 3, 1]) * line.ahead
    return bool(along.size and np.ptp(terrain.height(as_xy(places))) > _ROUGH * robot.leg_length)


@lru_cache(maxsize=2)
def extent(robot: Robot) -> Array:
    """2 × 3: opposite corners of the box round the standing robot, in its trunk's axes."""
    points = wireframe_in_world(robot, np.concatenate([[0, 0, 0, 0, 0, 0, 1], robot.stand])[None])[0]
    radius = robot.wireframe.radius[:, None]
    return np.array([(points - radius).min(axis=0), (points + radius).max(axis=0)])


def half_width(robot: Robot) -> float:
    """Of the way that a trotting robot needs."""
    return float(extent(robot)[1, 1] + _SIDE_ROOM * robot.leg_length)


def _profiles(terrain: Terrain, line: Line, along: Array, robot: Robot, widest: float) -> tuple[Array, Array, Array]:
    """n × 3: the ground of the right feet and of the left, and the highest across the robot; and how far to the left
    each of those is. Then n: whether some feet have no ground. A gap that is narrower than `widest` is closed."""
    size, track = robot.leg_length, abs(robot.stand_points[0, 3, 1])
    lanes = np.linspace(-1, 1, 2 * round(half_width(robot) / (_LANE * size)) + 1) * half_width(robot)
    lanes = np.append([-track, track], lanes)
    places = as_xy(line.origin + (along[:, None] + 1j * lanes) * line.ahead)
    height, gap, rows = terrain.height(places), terrain.is_gap(places), np.arange(len(along))[:, None]
    off = np.abs(lanes - lanes[:2, None])
    footing = np.where(gap[:, None] | (off > _SIDESTEP * size), size + off, off).argmin(axis=2)
    chosen = np.column_stack([footing, height.argmax(axis=1)])
    height, gap = height[rows, chosen], gap[rows, footing]
    for side in range(2):
        for first, last in np.flatnonzero(np.diff(gap[:, side], prepend=False, append=False)).reshape(-1, 2):
            if (last - first) * _SPACING * size < widest:
                height[first:last, side] = height[first - 1 if first else last % len(along), side]
    height[:, 2] = height.max(axis=1)
    return height, lanes[chosen], gap.any(axis=1)
