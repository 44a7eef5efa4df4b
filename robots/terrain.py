"""The ground: a level floor at z = 0, with tiles and height maps laid over it in order. Overhangs are above it."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array
from robots.scene_shapes import SceneShape
from robots.solids import Box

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
    friction: float = np.inf  # the most that it gives a foot

    def surface(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """z, ∂z/∂x and ∂z/∂y."""
        along_x, along_y = self.slope
        return self.z0 + along_x * x + along_y * y, np.full_like(x, along_x), np.full_like(x, along_y)


@dataclass(frozen=True, eq=False)
class HeightMap:
    """`heights[row, column]` stands at origin + cell · (column, row). Each cell is two triangles, split along +x +y.

    `holes` and `friction` have a value at each of those points, or one for all.
    """

    origin: tuple[float, float]
    cell: float
    heights: Array
    holes: Array | bool = False
    friction: Array | float = np.inf
    shapes: tuple[SceneShape, ...] = ()  # that it was sampled from

    @property
    def x(self) -> tuple[float, float]:
        return self.origin[0], self.origin[0] + self.cell * (self.heights.shape[1] - 1)

    @property
    def y(self) -> tuple[float, float]:
        return self.origin[1], self.origin[1] + self.cell * (self.heights.shape[0] - 1)

    def surface(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        """z, ∂z/∂x and ∂z/∂y."""
        z = self.heights
        row, column, u, v = self._locate(x, y)
        near, far = z[row, column], z[row + 1, column + 1]
        rise_x = np.where(u >= v, z[row, column + 1] - near, far - z[row + 1, column])
        rise_y = far - near - rise_x
        return near + u * rise_x + v * rise_y, rise_x / self.cell, rise_y / self.cell

    def round_about(self, values: Array | float, x: Array, y: Array) -> Array:
        """`holes` or `friction` at the four corners of each point's cell, on a first axis."""
        (row, column, _, _), grid = self._locate(x, y), np.broadcast_to(values, self.heights.shape)
        return np.array([grid[row + i, column + j] for i, j in np.ndindex(2, 2)])

    def _locate(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        """Each point's cell, as a row and a column, and how far across that cell it is in x and in y."""
        u, v, (rows, columns) = (x - self.origin[0]) / self.cell, (y - self.origin[1]) / self.cell, self.heights.shape
        row, column = np.clip(v.astype(int), 0, rows - 2), np.clip(u.astype(int), 0, columns - 2)
        return row, column, u - column, v - row


@dataclass(frozen=True)
class Overhang:
    """A box in the air. The robot may pass under it, and never stands on it."""

    x: tuple[float, float]
    y: tuple[float, float]
    z: tuple[float, float]

    @property
    def box(self) -> Box:
        """In the world's frame."""
        spans = np.array([self.x, self.y, self.z])
        return Box(0, spans.mean(axis=1), np.ptp(spans, axis=1))


FLOOR = Tile((-EXTENT, EXTENT), (-EXTENT, EXTENT))


def _marks(edges: Array) -> Array:
    """A value's index in `Terrain._owners`, along that axis, is the number of these that it reaches."""
    return np.stack([edges, np.nextafter(edges, np.inf)], axis=1).ravel()


def _across(points: ArrayLike) -> tuple[Array, Array]:
    array = np.asarray(points, dtype=float)
    return array[..., 0], array[..., 1]


@dataclass(frozen=True)
class Terrain:
    """Queries take points with x and y first on their last axis, and broadcast over the others."""

    pieces: tuple[Tile | HeightMap, ...] = ()
    floor: Tile = FLOOR  # only its friction may differ
    overhangs: tuple[Overhang, ...] = ()  # only `ceiling` sees them

    @property
    def is_flat(self) -> bool:
        return not self.pieces

    @cached_property
    def highest(self) -> float:
        """No ground is higher than this."""
        tops = [piece.heights.max() for piece in self.height_maps()]
        for tile in (piece for piece in self.pieces if isinstance(piece, Tile)):
            tops.append(tile.surface(*np.meshgrid(tile.x, tile.y))[0].max())
        return float(max([0.0, *tops]))

    def height(self, points: ArrayLike) -> Array:
        return self.sample(*_across(points))[0, ...]

    def ceiling(self, points: ArrayLike, within: float = 0.0) -> Array:
        """The z of the lowest overhang that is over each point, or `within` of being so. It is infinite if none is."""
        x, y = _across(points)
        lowest = np.full(x.shape, np.inf)
        for overhang in self.overhangs:
            under = np.hypot(x - x.clip(*overhang.x), y - y.clip(*overhang.y)) <= within
            lowest[under] = np.minimum(lowest[under], overhang.z[0])
        return lowest

    def normal(self, points: ArrayLike) -> Array:
        if self.is_flat:
            return np.zeros((*np.shape(points)[:-1], 3)) + np.array([0, 0, 1])
        _, along_x, along_y = self.sample(*_across(points), slopes=True)
        length = np.sqrt(along_x**2 + along_y**2 + 1)
        return np.stack([-along_x / length, -along_y / length, 1 / length], axis=-1)

    def is_one_plane(self, low: Array, high: Array) -> Array:
        """True only where the ground is a single plane throughout the rectangle between these corners."""
        (xs, ys, owners), whole = (
            self._owners,
            np.array([isinstance(piece, Tile) for piece in (self.floor, *self.pieces)]),
        )
        first, last = ((xs.searchsorted(x, "right"), ys.searchsorted(y, "right")) for x, y in map(_across, (low, high)))
        return np.asarray((first[0] == last[0]) & (first[1] == last[1]) & whole[owners[first]])

    def is_gap(self, points: ArrayLike) -> Array:
        x, y = _across(points)
        owner = self._owner(x, y)
        gap = np.array(self._planes[3].take(owner) > 0)
        for piece, inside in self._on_maps(owner):
            gap[inside] = piece.round_about(piece.holes, x[inside], y[inside]).any(axis=0)
        return gap

    def friction(self, points: ArrayLike, most: float) -> Array:
        """The coefficient of friction of a foot that has `most` on ordinary ground."""
        x, y = _across(points)
        owner = self._owner(x, y)
        friction = np.array(self._planes[4].take(owner))
        for piece, inside in self._on_maps(owner):
            friction[inside] = piece.round_about(piece.friction, x[inside], y[inside]).min(axis=0)
        return np.minimum(friction, most)

    def sample(self, x: Array, y: Array, slopes: bool = False) -> Array:
        """z on a first axis, and then ∂z/∂x and ∂z/∂y if `slopes`. x and y broadcast, which is quick for a grid."""
        count = 3 if slopes else 1
        if self.is_flat:
            return np.zeros((count, *np.broadcast_shapes(x.shape, y.shape)))
        owner = self._owner(x, y)
        found = self._planes[:count].take(owner, axis=1)
        if self._planes[1:3].any():
            found[0] = found[0] + self._planes[1].take(owner) * x + self._planes[2].take(owner) * y
        for piece, inside in self._on_maps(owner):
            found[:, inside] = piece.surface(*(values[inside] for values in np.broadcast_arrays(x, y)))[:count]
        return np.asarray(found)

    @cached_property
    def solids(self) -> list[Tile | HeightMap]:
        """The tiles that are not gaps, and the height maps. A flat floor, which has no edge, gives none."""
        return [] if self.is_flat else [*(tile for tile in self.tiles() if not tile.gap), *self.height_maps()]

    def height_maps(self) -> list[HeightMap]:
        """These overlap no other piece, but one that lies under the whole ground."""
        return [piece for piece in self.pieces if isinstance(piece, HeightMap)]

    def tiles(self) -> list[Tile]:
        """Disjoint tiles that, with the height maps, make up the whole ground: solids for a simulator or a picture."""
        pieces, xs, ys = (self.floor, *self.pieces), self._owners[0][::2].tolist(), self._owners[1][::2].tolist()
        owner = self._owners[2][2:-1:2, 2:-1:2].astype(int)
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
        for piece in (self.floor, *self.pieces):
            if isinstance(piece, HeightMap):
                places = piece.origin[axis] + piece.cell * np.indices(piece.heights.shape)[1 - axis]
                within = places.clip(*span) == places
                shapes = () if within.any() else piece.shapes
                pieces.append(replace(piece, heights=piece.heights + rise * within, shapes=shapes))
                continue
            start, end = np.clip(getattr(piece, name), *span).tolist()
            x, y = ((start, end), piece.y) if name == "x" else (piece.x, (start, end))
            pieces += [piece, *[replace(piece, x=x, y=y, z0=piece.z0 + rise)] * (start < end)]
        return replace(self, pieces=tuple(pieces[1:]))

    @cached_property
    def _owners(self) -> tuple[Array, Array, Array]:
        """The marks of the pieces' edges in x and in y, and the piece that is on top, with the floor as 0: at odd
        indices on each edge, and at even ones between them."""
        pieces = (self.floor, *self.pieces)
        xs, ys = (
            _marks(np.array(sorted({edge for piece in pieces for edge in getattr(piece, axis)}))) for axis in "xy"
        )
        owner = np.zeros((len(xs) + 1, len(ys) + 1), np.min_scalar_type(len(pieces)))
        for number, piece in enumerate(pieces):
            (x0, x1), (y0, y1) = xs.searchsorted(piece.x, "right"), ys.searchsorted(piece.y, "right")
            owner[x0 : x1 + 1, y0 : y1 + 1] = number
        return xs, ys, owner

    @cached_property
    def _planes(self) -> Array:
        """A column for each piece: its z0, its two slopes, 1 for a gap, and its friction."""
        tiles = (piece if isinstance(piece, Tile) else FLOOR for piece in (self.floor, *self.pieces))
        return np.array([(tile.z0, *tile.slope, tile.gap, tile.friction) for tile in tiles], dtype=float).T.copy()

    def _on_maps(self, owner: Array) -> list[tuple[HeightMap, Array]]:
        """Each height map, and which of these owners are it."""
        return [(piece, owner == n) for n, piece in enumerate(self.pieces, start=1) if isinstance(piece, HeightMap)]

    def _owner(self, x: Array, y: Array) -> Array:
        xs, ys, owners = self._owners
        return np.asarray(owners.take(xs.searchsorted(x, "right") * owners.shape[1] + ys.searchsorted(y, "right")))
