"""A `Terrain` as MuJoCo solids, on one body that can be turned and raised."""

import itertools
from typing import Any

import mujoco
import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from robots.scene_shapes import MOST_FRICTION, UPRIGHT, SceneShape
from robots.terrain import HeightMap, Terrain, Tile

GROUND = "ground"
GROUND_ONLY = 2  # the `conaffinity` of a geom that meets our ground and nothing else
PRIORITY = 10  # of a geom whose settings win over the robot's. A scenario may lower its friction, and not raise it
_THICKNESS = 2.0  # m of solid under the lowest surface
_OVERLAP = 0.02  # m
_PROBES = np.linspace(0.01, 0.99, 5)  # along each stretch of a tile's side that has one neighbour
# The contact is critically damped; a scenario sets its time constant.
_CONTACT: dict[str, Any] = {"condim": 3, "solref": [0.004, 1], "solimp": [0.95, 0.99, 0.001, 0.5, 2]}


def add_ground(spec: mujoco.MjSpec, terrain: Terrain | None, offset: float = 0.0) -> None:
    """`offset` raises the whole ground. With no terrain the body is empty."""
    body = spec.worldbody.add_body(name=GROUND, mocap=True, pos=[0, 0, offset])
    if terrain is not None:
        add_solids(spec, body, terrain, _gripping(_CONTACT, MOST_FRICTION) | {"contype": 1 | GROUND_ONLY})


def add_solids(spec: mujoco.MjSpec, body: mujoco.MjsBody, terrain: Terrain, surface: dict[str, Any]) -> None:
    """`surface` has the geoms' contact settings, but for the friction of ground that gives its own."""
    for box in (overhang.box for overhang in terrain.overhangs):
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, pos=box.centre, size=box.size / 2, **surface)
    if terrain.is_flat:
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], **_gripping(surface, terrain.floor.friction))
        return
    tiles, maps = terrain.tiles(), terrain.height_maps()
    lowest = min([_corners(tile.x, tile.y, tile)[:, 2].min() for tile in tiles] + [m.heights.min() for m in maps])
    for index, (tile, (xs, ys)) in enumerate(zip(tiles, _widened(tiles, terrain), strict=True)):
        _add_shape(spec, body, f"tile{index}", _block(_corners(xs, ys, tile), lowest - _THICKNESS, tile), surface)
    for index, shape in enumerate(shape for piece in maps for shape in piece.shapes or [_height_field(piece)]):
        _add_shape(spec, body, f"map{index}", shape, surface)


def _gripping(surface: dict[str, Any], friction: float) -> dict[str, Any]:
    return surface | {"priority": PRIORITY, "friction": [friction, 0, 0]} if np.isfinite(friction) else surface


def _corners(xs: Any, ys: Any, tile: Tile) -> Any:
    x, y = np.repeat(xs, len(ys)).astype(float), np.tile(ys, len(xs)).astype(float)
    return np.column_stack([x, y, tile.surface(x, y)[0]])


def _widened(tiles: list[Tile], terrain: Terrain) -> Any:
    """Each tile's x and y spans, reaching under every neighbour that is no lower: a small foot can wedge in a seam."""
    spans = np.array([[tile.x, tile.y] for tile in tiles])
    pieces = np.array([[piece.x, piece.y] for piece in terrain.pieces])
    widened = spans.copy()
    for axis, side in itertools.product(range(2), range(2)):
        beyond, probes = spans[:, axis, side] + (2 * side - 1) * _OVERLAP, []
        for tile, line, (start, end) in zip(tiles, beyond, spans[:, 1 - axis], strict=True):
            crossed = pieces[(pieces[:, axis, 0] <= line) & (line <= pieces[:, axis, 1]), 1 - axis]
            edges = np.unique([start, end, *crossed.clip(start, end).ravel()])
            along = (edges[:-1, None] + np.diff(edges)[:, None] * _PROBES).ravel()
            probes.append(_corners([line], along, tile) if axis == 0 else _corners(along, [line], tile))
        points, firsts = np.concatenate(probes), np.cumsum([0, *map(len, probes[:-1])])
        covered = np.logical_and.reduceat(terrain.height(points) >= points[:, 2] - 1e-9, firsts)
        widened[covered, axis, side] = beyond[covered]
    return widened


def _block(top: Array, bottom: float, tile: Tile) -> SceneShape:
    vertices = np.vstack([top, np.column_stack([top[:, :2], np.full(4, bottom)])])
    if np.ptp(top[:, 2]) > 0:
        return SceneShape("mesh", np.zeros(3), UPRIGHT, np.zeros(3), vertices, tile.friction)
    return SceneShape("box", vertices.mean(axis=0), UPRIGHT, np.ptp(vertices, axis=0) / 2, np.zeros(0), tile.friction)


def _height_field(piece: HeightMap) -> SceneShape:
    """A geom has one friction, so it gets the map's least."""
    centre = np.array([np.mean(piece.x), np.mean(piece.y), 0])
    size = np.array([np.ptp(piece.x) / 2, np.ptp(piece.y) / 2, _THICKNESS])
    return SceneShape("hfield", centre, UPRIGHT, size, piece.heights, float(np.min(piece.friction)))


def _add_shape(
    spec: mujoco.MjSpec, body: mujoco.MjsBody, name: str, shape: SceneShape, surface: dict[str, Any]
) -> None:
    kind = getattr(mujoco.mjtGeom, f"mjGEOM_{shape.type.upper()}")
    geom = body.add_geom(type=kind, pos=shape.pos, quat=shape.quat, **_gripping(surface, shape.friction))
    if shape.type == "mesh":
        geom.meshname = spec.add_mesh(name=name, uservert=shape.points.ravel()).name
    elif shape.type == "hfield":
        (rows, columns), low, rise = shape.points.shape, shape.points.min(), max(np.ptp(shape.points), 1e-9)
        size, heights = np.insert(shape.size, 2, rise), (shape.points - low) / rise
        geom.hfieldname = spec.add_hfield(name=name, nrow=rows, ncol=columns, size=size, userdata=heights.ravel()).name
        geom.pos = shape.pos + low * rotations.matrix(np.roll(shape.quat, -1))[:, 2]
    else:
        geom.size = shape.size
