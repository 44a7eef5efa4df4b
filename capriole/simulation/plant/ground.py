"""A `Terrain` as MuJoCo solids, on one body that can be turned and raised."""

import itertools
from typing import Any

import mujoco
import numpy as np

from robots.terrain import HeightMap, Terrain, Tile

GROUND = "ground"
GROUND_ONLY = 2  # the `conaffinity` of a geom that meets our ground and nothing else
_THICKNESS = 2.0  # m of solid under the lowest surface
_OVERLAP = 0.02  # m
_PROBES = np.linspace(0.01, 0.99, 5)  # along each stretch of a tile's side that has one neighbour
# The ground's settings win over the robot's. The contact is critically damped; a scenario sets its time constant.
_SURFACE: dict[str, Any] = {"priority": 10, "condim": 3, "solref": [0.004, 1], "solimp": [0.95, 0.99, 0.001, 0.5, 2]}


def add_ground(spec: mujoco.MjSpec, terrain: Terrain | None, offset: float = 0.0) -> None:
    """`offset` raises the whole ground. With no terrain the body is empty."""
    body = spec.worldbody.add_body(name=GROUND, mocap=True, pos=[0, 0, offset])
    if terrain is not None:
        add_solids(spec, body, terrain, _SURFACE | {"contype": 1 | GROUND_ONLY})


def add_solids(spec: mujoco.MjSpec, body: mujoco.MjsBody, terrain: Terrain, surface: dict[str, Any]) -> None:
    """`surface` has the geoms' contact settings."""
    if terrain.is_flat:
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], **surface)
        return
    tiles, maps = terrain.tiles(), terrain.height_maps()
    lowest = min([_corners(tile.x, tile.y, tile)[:, 2].min() for tile in tiles] + [m.heights.min() for m in maps])
    for index, (tile, (xs, ys)) in enumerate(zip(tiles, _widened(tiles, terrain), strict=True)):
        _add_tile(spec, body, f"tile{index}", _corners(xs, ys, tile), lowest - _THICKNESS, surface)
    for index, height_map in enumerate(maps):
        _add_height_map(spec, body, f"map{index}", height_map, surface)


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


def _add_tile(
    spec: mujoco.MjSpec, body: mujoco.MjsBody, name: str, top: Any, bottom: float, surface: dict[str, Any]
) -> None:
    vertices = np.vstack([top, np.column_stack([top[:, :2], np.full(4, bottom)])])
    if np.ptp(top[:, 2]) == 0:
        size = np.ptp(vertices, axis=0) / 2
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_BOX, size=size, pos=vertices.mean(axis=0), **surface)
    else:
        spec.add_mesh(name=name, uservert=vertices.ravel())
        body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name, **surface)


def _add_height_map(
    spec: mujoco.MjSpec, body: mujoco.MjsBody, name: str, piece: HeightMap, surface: dict[str, Any]
) -> None:
    rows, columns = piece.heights.shape
    low, rise = piece.heights.min(), max(np.ptp(piece.heights), 1e-9)
    size = [np.ptp(piece.x) / 2, np.ptp(piece.y) / 2, rise, _THICKNESS]
    spec.add_hfield(name=name, nrow=rows, ncol=columns, size=size, userdata=((piece.heights - low) / rise).ravel())
    centre = [np.mean(piece.x), np.mean(piece.y), low]
    body.add_geom(type=mujoco.mjtGeom.mjGEOM_HFIELD, hfieldname=name, pos=centre, **surface)
