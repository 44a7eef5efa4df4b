"""Terrain as a motion file and a trajectory's `meta` describe it. docs/motions.md lists the keys."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from capriole_common.readers.table import Table
from robots.height_map_file import READING_KEYS, read_map
from robots.scene_shapes import LEAST_FRICTION, read_friction, read_shapes
from robots.terrain import EXTENT, FLOOR, GAP_DEPTH, HeightMap, Overhang, Terrain, Tile

MAX_PIECES = 200
MAX_HEIGHT = 20.0  # m

_KINDS = {
    "flat": ("friction",),
    "box": ("x", "y", "height", "bottom", "friction"),
    "gap": ("x", "y"),
    "slope": ("x", "y", "height", "along", "friction"),
    "steps": ("x", "y", "rise", "count", "friction"),
    "heightmap": (*READING_KEYS, "heights", "cell", "origin", "friction", "shapes"),
    "scene": ("file", "scale", "up", "floor"),
}
_KEYS = ("kind", *dict.fromkeys(key for keys in _KINDS.values() for key in keys))


def read_terrain(motion: Table, folder: Path) -> tuple[Terrain, list[dict[str, Any]]]:
    """The `[[terrain]]` tables of a motion, and a JSON record of them with any height map's numbers inside."""
    pieces: list[Tile | HeightMap] = []
    floor, record, overhangs = FLOOR, [], []
    for table in _with_files_read(motion, folder):
        if table.text("kind") == "flat" and "friction" in table:
            floor = replace(FLOOR, friction=read_friction(table))
        overhangs += [_overhang(table)] if "bottom" in table else []
        for piece in _pieces(table.text("kind"), table):
            if any(_clashes(piece, earlier) for earlier in pieces):
                table.fail("a height map overlaps other terrain; move one, or draw both into the map")
            pieces.append(piece)
        if len(pieces) + len(overhangs) > MAX_PIECES:
            table.fail(f"more than {MAX_PIECES} pieces of terrain; use a height map")
        record.append(table.data)
    return Terrain(tuple(pieces), floor, tuple(overhangs)), record


def terrain_from_record(record: list[dict[str, Any]], where: str = "trajectory") -> Terrain:
    """Rebuild the terrain that a trajectory carries in `meta["motion"]["terrain"]`."""
    return read_terrain(Table({"terrain": record}, where, ("terrain",)), Path())[0]


def with_headroom(
    terrain: Terrain, record: list[dict[str, Any]], headroom: float, where: str
) -> tuple[Terrain, list[dict[str, Any]]]:
    """With each overhang made solid that nowhere has so much air beneath it."""

    def is_low(piece: dict[str, Any]) -> bool:
        overhang = _overhang(Table(piece, where, piece))
        under = np.dstack(np.meshgrid(np.linspace(*overhang.x, 41), np.linspace(*overhang.y, 41)))
        ground = terrain.height(under[~terrain.is_gap(under)])
        return bool(ground.size and overhang.z[0] - headroom < ground.min() < overhang.z[1])

    if not (low := [piece for piece in record if "bottom" in piece and is_low(piece)]):
        return terrain, record
    record = [{key: piece[key] for key in piece if key != "bottom" or piece not in low} for piece in record]
    return terrain_from_record(record, where), record


def _with_files_read(motion: Table, folder: Path) -> Iterator[Table]:
    for loose in motion.tables("terrain", _KEYS):
        kind = loose.choice("kind", _KINDS)
        table = Table(loose.data | {"kind": kind}, loose.where, ("kind", *_KINDS[kind]))
        if kind == "scene":
            from robots.scene_file import read_scene  # MuJoCo is slow to import

            name = table.text("file")
            yield from (Table(data, f"{table.where} ({name})", data) for data in read_scene(folder / name, table))
            continue
        if kind == "heightmap" and not table.data.keys().isdisjoint(READING_KEYS):
            table.data = read_map(table, folder, _cell(table))
        yield table


def _pieces(kind: str, table: Table) -> list[Tile] | list[HeightMap]:
    if kind == "flat" or "bottom" in table:
        return []
    if kind == "heightmap":
        return [_height_map(table)]
    return [replace(tile, friction=read_friction(table)) for tile in _tiles(kind, table)]


def _tiles(kind: str, table: Table) -> list[Tile]:
    x, y = _span(table, "x"), _span(table, "y")
    if kind == "box":
        return [Tile(x, y, table.number("height", None, -MAX_HEIGHT, MAX_HEIGHT))]
    if kind == "gap":
        return [Tile(x, y, -GAP_DEPTH, gap=True)]
    if kind == "steps":
        count, rise = table.integer("count", None, 1, MAX_PIECES), table.number("rise", None, -1, 1)
        edges = np.linspace(*x, count + 1).tolist()
        return [Tile((edges[step], edges[step + 1]), y, rise * (step + 1)) for step in range(count)]
    along = table.choice("along", ("x", "y"), "x")
    table.value(along)
    start, end = x if along == "x" else y
    first, last = table.vector("height", (2,), None, -MAX_HEIGHT, MAX_HEIGHT).tolist()
    grade = (last - first) / (end - start)
    return [Tile(x, y, first - grade * start, (grade, 0.0) if along == "x" else (0.0, grade))]


def _overhang(table: Table) -> Overhang:
    bottom, top = (table.number(key, None, -MAX_HEIGHT, MAX_HEIGHT) for key in ("bottom", "height"))
    if top - bottom < 1e-3:
        table.fail(f"bottom = {bottom:g} is not under height = {top:g}; `height` is that of its top, over the floor")
    return Overhang(_span(table, "x"), _span(table, "y"), (bottom, top))


def _span(table: Table, key: str) -> tuple[float, float]:
    start, end = table.vector(key, (2,), [-EXTENT, EXTENT], -EXTENT, EXTENT).tolist()
    if end - start < 1e-3:
        table.fail(f"{key} = [{start:g}, {end:g}] must run from the smaller value to the larger")
    return start, end


def _cell(table: Table) -> float:
    return table.number("cell", None, 1e-3, 10)


def _height_map(table: Table) -> HeightMap:
    if "heights" not in table:
        table.value("file")
    heights = table.rows("heights")
    if min(heights.shape) < 2:
        table.fail(f"a height map needs two or more rows and columns; this has shape {heights.shape}")
    holes = np.isnan(heights)
    if not (holes | (np.abs(heights) <= MAX_HEIGHT)).all():
        table.fail(f"heights must be finite and within ±{MAX_HEIGHT:g}; give them in metres")
    heights[holes] = heights[~holes].min(initial=0) - GAP_DEPTH
    cell = _cell(table)
    centred = -cell * (np.array(heights.shape[::-1]) - 1) / 2
    x, y = table.vector("origin", (2,), centred, -EXTENT, EXTENT).tolist()
    return HeightMap((x, y), cell, heights, holes, _map_friction(table, heights.shape), read_shapes(table))


def _map_friction(table: Table, shape: tuple[int, ...]) -> Array | float:
    if not isinstance(table.data.get("friction"), list):
        return read_friction(table)
    friction = table.rows("friction")
    if friction.shape != shape or (friction < LEAST_FRICTION).any():
        table.fail(f"friction must be one number, or one for each height, from {LEAST_FRICTION:g} up")
    return np.where(np.isnan(friction), np.inf, friction)


def _clashes(piece: Tile | HeightMap, earlier: Tile | HeightMap) -> bool:
    """A height map may lie only over what lies under the whole ground."""
    if HeightMap not in (type(piece), type(earlier)) or (earlier.x, earlier.y) == (FLOOR.x, FLOOR.y):
        return False
    return all(max(p[0], q[0]) < min(p[1], q[1]) - 1e-9 for p, q in ((piece.x, earlier.x), (piece.y, earlier.y)))
