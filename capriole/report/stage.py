"""The ground under a motion, and the box that a picture of it shows."""

from dataclasses import dataclass

import numpy as np

from capriole.report.recording import Recording
from capriole.report.solids import BOX, Mesh, grid_triangles
from capriole_common import rotations
from capriole_common.conventions import Array
from robots.kinematics import leg_chains
from robots.robot import Robot
from robots.terrain import HeightMap, Overhang, Terrain, Tile

_MARGIN, _WIDEST, _DEPTH = 0.25, 5.0, 0.3  # leg lengths: round the robot's path; of the view; of the ground's slab
_SQUARE = 0.25  # m: of the floor's chequer
_MOST_SQUARES = 120  # on a side
_LEVEL = 0.015  # m from z = 0, within which ground has the floor's colours
_FINEST_CELL, _MOST_CELLS = 0.01, 40_000  # m, and their number: of the heights on which a shadow falls
_GROUND, _RAISED, _WALL = ("#e4e8ec", "#d6dbe1"), ("#e9d8b4", "#dfcaa0"), "#a9a39a"


@dataclass(frozen=True, eq=False)
class Stage:
    lower: Array
    upper: Array
    view: Array  # the size of the part that is shown at once; it follows the trunk where it is smaller than the whole
    patches: list[tuple[Mesh, list[str]]]  # with a colour for each triangle

    def by_colour(self) -> dict[str, Array]:
        """The corners of its triangles, n × 3 × 3."""
        corners = np.vstack([np.zeros((0, 3, 3)), *(mesh.vertices[mesh.triangles] for mesh, _ in self.patches)])
        colours = np.array([colour for _, colours in self.patches for colour in colours])
        return {str(colour): corners[colours == colour] for colour in np.unique(colours)}


def outline(robot: Robot, q: Array) -> Array:
    """n × 24 × 3: the corners of the trunk, and the legs' joints and feet."""
    corners = q[:, None, :3] + rotations.to_world(q[:, 3:7], np.broadcast_to(robot.keel, (len(q), 8, 3)))
    return np.hstack([corners, leg_chains(robot, q)[0].reshape(len(q), -1, 3)])


def stage_of(
    robot: Robot, terrain: Terrain, recordings: list[Recording], grounded: bool, margin: float = _MARGIN
) -> Stage:
    """It holds the whole robot throughout each recording, and `margin` leg lengths more. The first is the plan."""
    size, path = robot.leg_length, recordings[0].q[:, :3]
    points = outline(robot, np.vstack([recording.q for recording in recordings])).reshape(-1, 3)
    lower, upper = points.min(axis=0) - margin * size, points.max(axis=0) + margin * size
    patches = []
    if grounded:
        lower[2] = terrain.height(path[~terrain.is_gap(path)]).min(initial=points[:, 2].min()) - _DEPTH * size
        pieces: list[Tile | HeightMap] = [*(tile for tile in terrain.tiles() if not tile.gap), *terrain.height_maps()]
        tops = [_top(piece, *spans) for piece in pieces if (spans := _clipped(piece, lower, upper))]
        lower[2] = min([lower[2], *(np.nanmin(top[..., 2], initial=np.inf) - _DEPTH * size for top in tops)])
        patches = [patch for top in tops for patch in _block(top, lower[2])]
        for overhang in terrain.overhangs:
            if (spans := _clipped(overhang, lower, upper)) and overhang.z[0] < upper[2]:
                ends = np.array([*spans, overhang.z])
                box = Mesh(BOX.vertices * np.ptp(ends, axis=1) + ends.mean(axis=1), BOX.triangles)
                patches.append((box, [_RAISED[1]] * len(BOX.triangles)))
    return Stage(lower, upper, np.minimum(upper - lower, _WIDEST * size), patches)


def heights_under(stage: Stage, terrain: Terrain) -> HeightMap:
    """The ground on a grid, with NaN over a gap."""
    sides = (stage.upper - stage.lower)[:2]
    cell = float(sides.max() if terrain.is_flat else max(_FINEST_CELL, np.sqrt(sides.prod() / _MOST_CELLS)))
    points = stage.lower[:2] + np.dstack(np.meshgrid(*(np.arange(0, side + cell, cell) for side in sides)))
    return HeightMap(tuple(stage.lower[:2]), cell, np.where(terrain.is_gap(points), np.nan, terrain.height(points)))


def _clipped(piece: Tile | HeightMap | Overhang, lower: Array, upper: Array) -> list[tuple[float, float]]:
    spans = [(max(span[0], lower[axis]), min(span[1], upper[axis])) for axis, span in enumerate((piece.x, piece.y))]
    return spans if all(start < end for start, end in spans) else []


def _ticks(start: float, end: float, step: float, origin: float = 0.0) -> Array:
    step *= np.ceil((end - start) / step / _MOST_SQUARES)
    inner = origin + step * np.arange(np.ceil((start - origin) / step), (end - origin) / step)
    return np.unique(np.round([start, *inner, end], 9))


def _top(piece: Tile | HeightMap, x: tuple[float, float], y: tuple[float, float]) -> Array:
    """A grid of points on it, with a row for each y. Their z is NaN in a hole."""
    steps = [(piece.cell, origin) for origin in piece.origin] if isinstance(piece, HeightMap) else [(_SQUARE, 0.0)] * 2
    xs, ys = np.meshgrid(_ticks(*x, *steps[0]), _ticks(*y, *steps[1]))
    heights = piece.surface(xs, ys)[0]
    if isinstance(piece, HeightMap):
        heights[piece.round_about(piece.holes, xs, ys).any(axis=0)] = np.nan
    return np.dstack([xs, ys, heights])


def _block(top: Array, bottom: float) -> list[tuple[Mesh, list[str]]]:
    """The walls round such a grid and its holes, and its chequered top."""
    vertices, triangles = top.reshape(-1, 3), grid_triangles(*top.shape[:2])
    triangles = triangles[np.isfinite(vertices[triangles, 2]).all(axis=1)]
    sides = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    rim = vertices[sides[~np.isin(sides @ [len(vertices), 1], sides @ [1, len(vertices)])]]
    walls = np.hstack([rim * [1, 1, 0] + [0, 0, bottom], rim]).reshape(-1, 3)
    faces = (4 * np.arange(len(rim))[:, None, None] + grid_triangles(2, 2)).reshape(-1, 3)
    middles = vertices[triangles].mean(axis=1)
    squares = np.floor(vertices[triangles[:, 0], :2] / _SQUARE + 1e-6).sum(axis=1).astype(int) % 2
    colours = np.where(np.abs(middles[:, 2]) > _LEVEL, np.take(_RAISED, squares), np.take(_GROUND, squares)).tolist()
    return [(Mesh(walls, faces), [_WALL] * len(faces)), (Mesh(np.nan_to_num(vertices, nan=bottom), triangles), colours)]
