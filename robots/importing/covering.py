"""Cover the shapes of a robot's description with a few boxes and capsules.

A link's collision shapes and its visible meshes are covered together, since either may leave out a part: the A1's
collision shapes have no head. Its surface is cut in two wherever that saves the most volume, until no cut saves much.
"""

import json
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.cache import cached_folder, digest
from capriole_common.conventions import Array
from robots.appearance import link_shapes
from robots.importing.meshes import subdivided
from robots.importing.shapes import mesh_files
from robots.robot import Robot
from robots.solids import Box, Capsule, Solid

_MOST_ON_TRUNK, _MOST_ON_LEG_LINK = 5, 3
_WORTHWHILE = 0.04  # the share of a link's volume that a cut must save
_TRUNK_CUTS = (0, 2)  # across x and z: a cut across y would leave a symmetric trunk lopsided
_FOOT_RADII, _FOOT_SHARE = 2.0, 0.2  # so many of its radii round a foot, or this share of the shank, count as the foot
_BLUNTNESS = (1.0, 1.05, 1.1, 1.2)  # factors on a capsule's least radius: a thicker one may be much shorter
# In leg lengths.
_FINEST = 0.05  # a triangle's longest side, once it has been divided
_SPECK = 0.02  # a smaller shape only marks a frame
_FARTHEST = 5.0  # from its joint: a shape that reaches farther is a sensor's field of view, or has the wrong unit


def covering_solids(robot: Robot, tree: ET.Element, file: Path | None) -> list[dict[str, Any]]:
    """As records. `tree` is the robot's description, from `file`. Reading meshes is slow, so the fit is cached."""

    def fit(folder: Path) -> None:
        solids = [solid for link, surface in _surfaces(robot, tree, file).items() for solid in _cover(link, surface)]
        (folder / "solids.json").write_text(json.dumps([solid.record() for solid in solids]))

    stamps = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in mesh_files(tree, file)]
    sizes = repr((robot.joint_names, robot.foot_radius, robot.feet_on_shanks.tolist(), stamps))
    folder = cached_folder("solids", digest(Path(__file__).read_bytes(), ET.tostring(tree), sizes), fit)
    return list(json.loads((folder / "solids.json").read_text()))


def _surfaces(robot: Robot, tree: ET.Element, file: Path | None) -> dict[int, Array]:
    """For each link that has any: n × 3 × 3 small triangles, without those of the feet."""
    size, found = robot.leg_length, dict[int, list[Array]]()
    for tag in ("visual", "collision"):
        seen = set(found)
        for shape in link_shapes(robot, tree, file, tag):
            link, reach, width = shape.joint - 1, np.abs(shape.vertices).max(), np.ptp(shape.vertices, axis=0).max()
            if reach < _FARTHEST * size and width > _SPECK * size:
                # A collision mesh is often the visible one's convex hull, whose faces span empty space.
                faces = np.arange(len(shape.vertices)).repeat(3) if shape.is_mesh and link in seen else shape.faces
                triangles = shape.vertices[faces].reshape(-1, 3, 3)
                found.setdefault(link, []).append(subdivided(triangles, _FINEST * size))
    surfaces = {link: np.concatenate(found[link]) for link in sorted(found)}
    for shank, foot in zip((3, 6, 9, 12), robot.feet_on_shanks, strict=True):
        if shank in surfaces:
            reach = max(_FOOT_RADII * robot.foot_radius, _FOOT_SHARE * np.linalg.norm(foot))
            surfaces[shank] = surfaces[shank][np.linalg.norm(surfaces[shank] - foot, axis=2).min(axis=1) > reach]
    return {link: surface for link, surface in surfaces.items() if len(surface)}


def _cover(link: int, surface: Array) -> list[Solid]:
    parts = [_Part(link, surface)]
    while len(parts) < (_MOST_ON_LEG_LINK if link else _MOST_ON_TRUNK):
        best = max(parts, key=lambda part: part.saving)
        if best.saving < _WORTHWHILE * sum(part.solid.volume for part in parts):
            break
        parts = [*(part for part in parts if part is not best), *best.halves]
    return [part.solid for part in parts]


@dataclass(frozen=True, eq=False)
class _Part:
    """A piece of a link's surface."""

    link: int
    triangles: Array

    @cached_property
    def solid(self) -> Solid:
        """The smallest round it that is tried. A leg has only capsules, which cost the planner far less than boxes."""
        points = self.triangles.reshape(-1, 3)
        low, high = points.min(axis=0), points.max(axis=0)
        points = points[_outermost(points)]
        solids: list[Solid] = [] if self.link else [Box(0, (low + high) / 2, np.maximum(high - low, 1e-3))]
        for axes in (np.eye(3), np.linalg.eigh(np.cov(points.T, bias=True)).eigenvectors)[: 2 if self.link else 1]:
            for turn in range(3):
                solids += _capsules(self.link, points, np.roll(axes, turn, axis=1))
        return min(solids, key=lambda solid: solid.volume)

    @cached_property
    def halves(self) -> list["_Part"]:
        """After the best of a few cuts."""
        sides = (_cut(self.triangles, axis) for axis in (range(3) if self.link else _TRUNK_CUTS))
        cuts = [[_Part(self.link, side) for side in both] for both in sides]
        return min(cuts, key=lambda halves: sum(half.solid.volume for half in halves))

    @property
    def saving(self) -> float:
        return self.solid.volume - sum(half.solid.volume for half in self.halves)


def _cut(triangles: Array, axis: int) -> list[Array]:
    """The sides of the cut across this axis that leaves the least volume in their bounding boxes, if there is any."""

    def growing_volumes(ordered: Array) -> Array:
        low, high = np.minimum.accumulate(ordered.min(axis=1)), np.maximum.accumulate(ordered.max(axis=1))
        return np.asarray((high - low).prod(axis=1))

    places = triangles[:, :, axis].mean(axis=1).round(6)
    ordered, cuts = triangles[places.argsort()], np.flatnonzero(np.diff(np.sort(places)))
    volumes = growing_volumes(ordered)[:-1] + growing_volumes(ordered[::-1])[-2::-1]
    return np.split(ordered, [cuts[volumes[cuts].argmin()] + 1]) if len(cuts) else [triangles]


def _outermost(points: Array) -> Array:
    """The indices of the corners of their convex hull."""
    from scipy.spatial import ConvexHull  # slow to import

    return ConvexHull(points, qhull_options="QJ").vertices if len(points) > 4 else np.arange(len(points))


def _capsules(link: int, points: Array, axes: Array) -> list[Capsule]:
    """Round these points, along the last of the columns of `axes`."""
    local = points @ axes
    middle = (local[:, :2].min(axis=0) + local[:, :2].max(axis=0)) / 2
    along, across = local[:, 2], np.linalg.norm(local[:, :2] - middle, axis=1)
    capsules = []
    for radius in max(across.max(), 1e-3) * np.array(_BLUNTNESS):
        cap = np.sqrt(np.maximum(radius**2 - across**2, 0))  # how far past an end each point may lie
        first, last = (along + cap).min(), (along - cap).max()
        ends = (first, last) if first < last else ((first + last) / 2,) * 2
        capsules.append(Capsule(link, axes @ [*middle, ends[0]], axes @ [*middle, ends[1]], float(radius)))
    return capsules
