"""The ground: a level floor at z = 0, with tiles and height maps laid over it in order."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array

EXTENT = 200.0  # m: the floor reaches this far from the origin
GAP_DEPTH = 1.0  # m: a gap is a pit this deep, on which no foot may stand


@dataclass(frozen=True)
class Tile:
    """The plane z = z0 + slope · (x, y) over a rectangle, solid below."""

    x: tuple[float, float]
    y: tuple[float, float]
    z0: float = 0.0
    slope: tuple[float, float] = (0.0, 0.0)
    gap: bool = False

    def surface(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """z, ∂z/∂x and ∂z/∂y."""
        along_x, along_y = self.slope
        return self.z0 + along_x * x + along_y * y, np.full_like(x, along_x), np.full_like(x, along_y)


@dataclass(frozen=True, eq=False)
class HeightMap:
    """`heights[row, column]` stands at origin + cell · (column, row). Each cell is two triangles, split along +x +y."""

    origin: tuple[float, float]
    cell: float
    heights: Array
    gap = False

    @property
    def x(self) -> tuple[float, float]:
        return self.origin[0], self.origin[0] + self.cell * (self.heights.shape[1] - 1)

    @property
    def y(self) -> tuple[float, float]:
        return self.origin[1], self.origin[1] + self.cell * (self.heights.shape[0] - 1)

    def surface(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """z, ∂z/∂x and ∂z/∂y."""
        z = self.heights
        u, v = (x - self.origin[0]) / self.cell, (y - self.origin[1]) / self.cell
        column, row = np.clip(u.astype(int), 0, z.shape[1] - 2), np.clip(v.astype(int), 0, z.shape[0] - 2)
        u, v = u - column, v - row
        near, far = z[row, column], z[row + 1, column + 1]
        rise_x = np.where(u >= v, z[row, column + 1] - near, far - z[row + 1, column])
        rise_y = far - near - rise_x
        return near + u * rise_x + v * rise_y, rise_x / self.cell, rise_y / self.cell


_FLOOR = Tile((-EXTENT, EXTENT), (-EXTENT, EXTENT))


def _covers(piece: Tile | HeightMap, x: ArrayLike, y: ArrayLike) -> Array:
    x, y = np.asarray(x), np.asarray(y)
    return (piece.x[0] <= x) & (x <= piece.x[1]) & (piece.y[0] <= y) & (y <= piece.y[1])


@dataclass(frozen=True)
class Terrain:
    """Queries take points with x and y first on their last axis, and broadcast over the others."""

    pieces: tuple[Tile | HeightMap, ...] = ()

    @property
    def is_flat(self) -> bool:
        return not self.pieces

    def height(self, points: ArrayLike) -> Array:
        return self._sample(points)[..., 0]

    def normal(self, points: ArrayLike) -> Array:
        if self.is_flat:
            return np.zeros((*np.shape(points)[:-1], 3)) + np.array([0, 0, 1])
        sample = self._sample(points)
        upward = np.stack([-sample[..., 1], -sample[..., 2], np.ones(sample.shape[:-1])], axis=-1)
        return upward / np.linalg.norm(upward, axis=-1, keepdims=True)

    def is_gap(self, points: ArrayLike) -> Array:
        return self._sample(points)[..., 3] > 0

    @cached_property
    def solids(self) -> list[Tile | HeightMap]:
        """The tiles that are not gaps, and the height maps. A flat floor, which has no edge, gives none."""
        return [] if self.is_flat else [*(tile for tile in self.tiles() if not tile.gap), *self.height_maps()]

    def height_maps(self) -> list[HeightMap]:
        """These overlap no other piece."""
        return [piece for piece in self.pieces if isinstance(piece, HeightMap)]

    def tiles(self) -> list[Tile]:
        """Disjoint tiles that, with the height maps, make up the whole ground: solids for a simulator or a picture."""
        pieces = (_FLOOR, *self.pieces)
        xs, ys = sorted({x for p in pieces for x in p.x}), sorted({y for p in pieces for y in p.y})
        middle_x, middle_y = ((np.array(edges[1:]) + edges[:-1]) / 2 for edges in (xs, ys))
        owner = np.zeros((len(middle_x), len(middle_y)), dtype=int)
        for number, piece in enumerate(pieces):
            owner[_covers(piece, middle_x[:, None], middle_y)] = number
        # Runs of one piece along y, joined along x for as long as they stay the same.
        strips: dict[tuple[int, int, int], list[int]] = {}
        for column, strip in enumerate(owner):
            for first, last in itertools.pairwise([0, *(np.flatnonzero(np.diff(strip)) + 1), len(strip)]):
                strips.setdefault((strip[first], first, last), []).append(column)
        return [
            replace(piece, x=(xs[run[0]], xs[run[-1] + 1]), y=(ys[first], ys[last]))
            for (number, first, last), columns in strips.items()
            if isinstance(piece := pieces[number], Tile)
            for run in np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
        ]

    def raised(self, axis: int, span: tuple[float, float], rise: float) -> "Terrain":
        """With all the ground in this span of x (`axis` 0) or y higher by `rise`."""
        name, pieces = "xy"[axis], list[Tile | HeightMap]()
        for piece in (_FLOOR, *self.pieces):
            if isinstance(piece, HeightMap):
                places = piece.origin[axis] + piece.cell * np.indices(piece.heights.shape)[1 - axis]
                pieces.append(replace(piece, heights=piece.heights + rise * (places.clip(*span) == places)))
                continue
            start, end = np.clip(getattr(piece, name), *span).tolist()
            x, y = ((start, end), piece.y) if name == "x" else (piece.x, (start, end))
            pieces += [piece, *[replace(piece, x=x, y=y, z0=piece.z0 + rise)] * (start < end)]
        return Terrain(tuple(pieces[1:]))

    def _sample(self, points: ArrayLike) -> Array:
        """z, ∂z/∂x, ∂z/∂y and 1 over a gap, on the last axis."""
        array = np.asarray(points, dtype=float)
        x, y = array[..., 0].ravel(), array[..., 1].ravel()
        sample = np.zeros((x.size, 4))
        for piece in self.pieces:
            inside = _covers(piece, x, y)
            sample[inside, :3] = np.column_stack(piece.surface(x[inside], y[inside]))
            sample[inside, 3] = piece.gap
        return sample.reshape(*array.shape[:-1], 4)
