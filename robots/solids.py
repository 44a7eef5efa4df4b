"""The robot's shape: a few boxes and capsules on each link. The planner, the audit and the simulator all use them."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from capriole_common.conventions import JOINTS, LEGS, Array
from capriole_common.readers.table import Table, suggestion

LINK_NAMES = ("trunk", *JOINTS)  # link 0 is the trunk, and link 1 + j is the one that joint j moves
PARTS = ("trunk", *(f"{leg} {part}" for leg in LEGS for part in ("hip", "thigh", "shank")))  # the same, for messages
MOST_SOLIDS = 100
_KEYS = ("link", "centre", "size", "start", "end", "radius")
_CORNERS = np.array(list(itertools.product((1, -1), (-1, 1), (-1, 1))))
_BOX_EDGES = [(corner, corner | bit) for corner in range(8) for bit in (1, 2, 4) if not corner & bit]


@dataclass(frozen=True, eq=False)
class Box:
    """It is square to its link's axes."""

    link: int
    centre: Array
    size: Array
    radius = 0.0
    edges = tuple(_BOX_EDGES)

    @property
    def points(self) -> Array:
        """Its corners. The even ones are the lower."""
        return self.centre + _CORNERS * self.size / 2

    @property
    def volume(self) -> float:
        return float(self.size.prod())

    def distance(self, points: Array) -> tuple[Array, Array]:
        """From its surface to points in its link's frame, negative inside; and the direction in which that grows."""
        past = np.abs(points - self.centre) - self.size / 2
        deepest = past.max(axis=-1, keepdims=True)
        away = np.where(deepest > 0, np.maximum(past, 0), past == deepest) * np.sign(points - self.centre)
        length = np.linalg.norm(away, axis=-1, keepdims=True)
        return np.where(deepest > 0, length, deepest)[..., 0], away / np.maximum(length, 1e-9)

    def record(self) -> dict[str, Any]:
        return {"link": LINK_NAMES[self.link], "centre": _rounded(self.centre), "size": _rounded(self.size)}


@dataclass(frozen=True, eq=False)
class Capsule:
    """All that is within `radius` of a segment. If the two ends are the same, it is a sphere."""

    link: int
    start: Array
    end: Array
    radius: float
    edges = ((0, 1),)

    @property
    def points(self) -> Array:
        return np.array([self.start, self.end])

    @property
    def volume(self) -> float:
        return float(np.pi * self.radius**2 * (np.linalg.norm(self.end - self.start) + 4 / 3 * self.radius))

    def distance(self, points: Array) -> tuple[Array, Array]:
        """As `Box.distance`."""
        axis = self.end - self.start
        share = np.clip((points - self.start) @ axis / max(axis @ axis, 1e-18), 0, 1)
        away = points - self.start - share[..., None] * axis
        length = np.linalg.norm(away, axis=-1, keepdims=True)
        return length[..., 0] - self.radius, away / np.maximum(length, 1e-9)

    def record(self) -> dict[str, Any]:
        ends = {"start": _rounded(self.start), "end": _rounded(self.end)}
        return {"link": LINK_NAMES[self.link], **ends, "radius": _rounded(self.radius)}


Solid = Box | Capsule


def bounds(solid: Solid) -> tuple[Array, Array]:
    """Opposite corners of the box round it, in its link's frame."""
    return solid.points.min(axis=0) - solid.radius, solid.points.max(axis=0) + solid.radius


@dataclass(frozen=True, eq=False)
class Wireframe:
    """Solids as points that have a radius, and the segments between them.

    A convex solid first meets a plane with one of these points, and an edge of the terrain with one of the segments.
    """

    link: Array  # of each point
    point: Array  # in its link's frame
    radius: Array
    segments: Array  # n × 2 indices of points

    @classmethod
    def of(cls, solids: Iterable[Solid]) -> "Wireframe":
        link, point, radius, segments = [], list[Array](), [], []
        for solid in solids:
            segments += [(len(point) + first, len(point) + second) for first, second in solid.edges]
            point += list(solid.points)
            link += [solid.link] * len(solid.points)
            radius += [solid.radius] * len(solid.points)
        return cls(np.array(link), np.array(point), np.array(radius), np.array(segments))


def read_solids(owner: Table, key: str) -> list[Solid]:
    """From the tables under `key`, each of which is as `record` gives it."""
    tables = owner.tables(key, _KEYS)
    if len(tables) > MOST_SOLIDS:
        owner.fail(f"it has more than {MOST_SOLIDS} of [[{key}]]; cover small parts with one larger solid")
    return [_read_solid(table) for table in tables]


def _read_solid(table: Table) -> Solid:
    name = table.text("link", "trunk")
    if name not in LINK_NAMES:
        table.fail(f'no link "{name}"; {suggestion(name, LINK_NAMES)}')
    link, given = LINK_NAMES.index(name), table.data.keys() - {"link"}

    def place(key: str) -> Array:
        return table.vector(key, (3,), None, -20, 20)

    if given == {"centre", "size"}:
        return Box(link, place("centre"), table.vector("size", (3,), None, 1e-4, 40))
    if given == {"centre", "radius"}:
        return Capsule(link, place("centre"), place("centre"), table.number("radius", None, 1e-4, 20))
    if given == {"start", "end", "radius"}:
        return Capsule(link, place("start"), place("end"), table.number("radius", None, 1e-4, 20))
    table.fail(
        "give `centre` and `size` for a box, `centre` and `radius` for a sphere, "
        "or `start`, `end` and `radius` for a capsule"
    )


def _rounded(values: Array | float) -> Any:
    """To a tenth of a millimetre."""
    return (np.round(values, 4) + 0.0).tolist()
