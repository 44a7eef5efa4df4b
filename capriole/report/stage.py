"""The ground under a motion, and the box that a picture of it shows."""

from dataclasses import dataclass

import numpy as np

from capriole.report.recording import Recording
from capriole.report.solids import Mesh, grid_triangles
from capriole_common import rotations
from capriole_common.conventions import Array
from robots.kinematics import leg_chains
from robots.robot import Robot
from robots.terrain import HeightMap, Terrain, Tile

_MARGIN, _WIDEST, _DEPTH = 0.25, 5.0, 0.3  # leg lengths: round the robot's path; of the view; of the ground's slab
_SQUARE = 0.25  # m: of the floor's chequer
_MOST_SQUARES = 80  # on a side
_FINEST_CELL, _MOST_CELLS = 0.01, 40_000  # m, and their number: of the heights on which a shadow falls
_GROUND, _RAISED, _WALL = ("#e4e8ec", "#d6dbe1"), ("#e9d8b4", "#dfcaa0"), "#a9a39a"


@dataclass(frozen=True, eq=False)
class Stage:
    lower: Array
    upper: Array
    view: Array  # the size of the part that is shown at once; it follows the trunk where it is smaller than the whole
    patches: list[tuple[Mesh, list[str]]]  # with a colour for each triangle

    def window(self, trunk: Array) -> Array:
        """The lower corner of the view."""
        return np.clip(trunk - self.view / 2, self.lower, np.maximum(self.upper - self.view, self.lower))


def stage_of(robot: Robot, terrain: Terrain, recordings: list[Recording], grounded: bool) -> Stage:
    """It holds the whole robot throughout each recording. The first is the plan."""
    size, path, q = robot.leg_length, recordings[0].q[:, :3], np.vstack([recording.q for recording in recordings])
    corners = q[:, None, :3] + rotations.to_world(q[:, 3:7], np.broadcast_to(robot.keel, (len(q), 8, 3)))
    points = np.hstack([corners, leg_chains(robot, q)[0].reshape(len(q), -1, 3)]).reshape(-1, 3)
    lower, upper = points.min(axis=0) - _MARGIN * size, points.max(axis=0) + _MARGIN * size
    patches = []
    if grounded:
        lower[2] = terrain.height(path[~terrain.is_gap(path)]).min(initial=points[:, 2].min()) - _DEPTH * size
        for tile in terrain.tiles():
            if not tile.gap and (spans := _clipped(tile, lower, upper)):
                patches += _tile(tile, spans[0], spans[1], lower[2])
        for field in terrain.height_maps():
            if spans := _clipped(field, lower, upper):
                patches.append(
                    _surface(
                        field,
                        *(_ticks(*span, field.cell, origin) for span, origin in zip(spans, field.origin, strict=True)),
                    )
                )
    return Stage(lower, upper, np.minimum(upper - lower, _WIDEST * size), patches)


def heights_under(stage: Stage, terrain: Terrain) -> HeightMap:
    """The ground on a grid, with NaN over a gap."""
    sides = (stage.upper - stage.lower)[:2]
    cell = float(sides.max() if terrain.is_flat else max(_FINEST_CELL, np.sqrt(sides.prod() / _MOST_CELLS)))
    points = stage.lower[:2] + np.dstack(np.meshgrid(*(np.arange(0, side + cell, cell) for side in sides)))
    return HeightMap(tuple(stage.lower[:2]), cell, np.where(terrain.is_gap(points), np.nan, terrain.height(points)))


def _clipped(piece: Tile | HeightMap, lower: Array, upper: Array) -> list[tuple[float, float]]:
    spans = [(max(span[0], lower[axis]), min(span[1], upper[axis])) for axis, span in enumerate((piece.x, piece.y))]
    return spans if all(start < end for start, end in spans) else []


def _ticks(start: float, end: float, step: float, origin: float = 0.0) -> Array:
    step *= np.ceil((end - start) / step / _MOST_SQUARES)
    inner = origin + step * np.arange(np.ceil((start - origin) / step), (end - origin) / step)
    return np.unique(np.round([start, *inner, end], 9))


def _surface(piece: Tile | HeightMap, xs: Array, ys: Array) -> tuple[Mesh, list[str]]:
    x, y = (axis.ravel() for axis in np.meshgrid(xs, ys))
    vertices = np.column_stack([x, y, piece.surface(x, y)[0]])
    triangles = grid_triangles(len(ys), len(xs))
    shades = _RAISED if np.abs(vertices[:, 2]).max() > 1e-9 else _GROUND
    squares = np.floor(vertices[triangles].mean(axis=1)[:, :2] / _SQUARE).sum(axis=1).astype(int)
    return Mesh(vertices, triangles), [shades[square % 2] for square in squares]


def _tile(tile: Tile, x: tuple[float, float], y: tuple[float, float], bottom: float) -> list[tuple[Mesh, list[str]]]:
    rim_x, rim_y = np.array(x)[[0, 1, 1, 0, 0]], np.array(y)[[0, 0, 1, 1, 0]]
    rim = np.column_stack([rim_x, rim_y, tile.surface(rim_x, rim_y)[0]])
    walls = Mesh(np.vstack([rim * [1, 1, 0] + [0, 0, bottom], rim]), grid_triangles(2, 5))
    return [(walls, [_WALL] * len(walls.triangles)), _surface(tile, _ticks(*x, _SQUARE), _ticks(*y, _SQUARE))]
