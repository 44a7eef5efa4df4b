"""The ground of a MuJoCo scene or a mesh, as the `[[terrain]]` tables that would give it.

Boxes along the axes stay boxes. Anything else, with all that it overlaps, is sampled from above into a height map,
which carries the shapes themselves for the simulator.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, QhullError

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.table import Table
from robots.height_map_file import with_blanks
from robots.scene_model import compile_ground
from robots.scene_shapes import LEAST_FRICTION, MOST_FRICTION, UPRIGHT, SceneShape, friction_record
from robots.terrain import GAP_DEPTH

_CELL, _MOST_CELLS = 0.02, 400  # m, and on a side of each map: a larger one gets wider cells
_HEADROOM = 0.25  # m: a lower space under a shape is of no use to a robot, and is taken as solid
_MOST_PARTS = 200  # of one mesh, that are collided one by one
_DEFAULT_FRICTION = 1.0  # MuJoCo's, which a scene has wherever it gives none
_DOWN = np.array([0, 0, -1.0])
_GEOM = mujoco.mjtGeom


def read_scene(file: Path, keys: Table) -> list[dict[str, Any]]:
    """Heights are measured from its plane. If it has none, all round its shapes is a gap."""
    scene = _Scene(file, keys)
    overhangs = scene.take_overhangs()
    geoms, low, high, friction = scene.solids, scene.low, scene.high, scene.friction
    upright = np.abs(scene.turns).max(axis=1).min(axis=1) > 1 - 1e-9
    square = (scene.model.geom_type == _GEOM.mjGEOM_BOX) & upright
    tables: list[dict[str, Any]] = [{"kind": "gap"}]
    if scene.plane is not None:
        tables = [{"kind": "flat", **given} for given in [friction_record(friction[scene.plane])] if given]
    for group in (geoms[members] for members in _groups(low[geoms, :2], high[geoms, :2], square[geoms])):
        if not square[group].all():
            tables.append(scene.height_map(group))
            continue
        for box in sorted(group, key=lambda box: (high[box, 2], -friction[box])):  # the slipperiest of a level on top
            x, y, (_, top) = np.column_stack([low[box], high[box]]).tolist()
            tables.append({"kind": "box", "x": x, "y": y, "height": top, **friction_record(friction[box])})
    return tables + overhangs


class _Scene:
    """Its arrays have a row for each geom. It is moved so that its plane lies at z = 0."""

    def __init__(self, file: Path, keys: Table) -> None:
        self.file, self.model = file, compile_ground(file, keys)
        model, self.data = self.model, mujoco.MjData(self.model)
        mujoco.mj_kinematics(model, self.data)
        self.places, self.turns = self.data.geom_xpos, self.data.geom_xmat.reshape(-1, 3, 3)
        planes = model.geom_type == _GEOM.mjGEOM_PLANE
        for tilted in np.flatnonzero(planes & (self.turns[:, 2, 2] < 1 - 1e-9)).tolist():
            raise InputError(f'{file}: {self._name(tilted)} is not level; remove it, and add terrain of kind = "slope"')
        if not model.ngeom:
            raise InputError(f"{file}: nothing in it stands still and can be touched; add a plane as its floor")
        self.plane = max(np.flatnonzero(planes), key=lambda plane: self.places[plane, 2], default=None)
        if self.plane is not None:
            self.places[:, 2] -= self.places[self.plane, 2]

        centres = self.places + (self.turns @ model.geom_aabb[:, :3, None])[..., 0]
        reach = (np.abs(self.turns) @ model.geom_aabb[:, 3:, None])[..., 0]
        self.low, self.high = (centres - reach).round(6), (centres + reach).round(6)
        # MuJoCo's box round a mesh is in the mesh's own axes, so it may be far too large in the world's.
        for mesh in np.flatnonzero(model.geom_type == _GEOM.mjGEOM_MESH).tolist():
            corners = self._triangles(mesh).reshape(-1, 3)
            self.low[mesh], self.high[mesh] = corners.min(axis=0).round(6), corners.max(axis=0).round(6)
        frictionless = (model.geom_condim == 1) & (model.geom_priority > 0)
        given = np.clip(model.geom_friction[:, 0] * ~frictionless, LEAST_FRICTION, MOST_FRICTION)
        self.friction = np.where(given == _DEFAULT_FRICTION, np.inf, given)
        showing = np.ones(model.ngeom, dtype=bool)
        if self.plane is not None:
            patch = (self.high[:, 2] == 0) & (self.friction != self.friction[self.plane])
            showing = (self.high[:, 2] > 0) | patch
        self.solids = np.flatnonzero(showing & ~planes)

    def take_overhangs(self) -> list[dict[str, Any]]:
        """Remove each shape with air beneath it from `solids`, and give the box round it."""
        tables = []
        while hanging := [geom for geom in self.solids.tolist() if self._hangs(geom)]:  # then, what stood on those
            self.solids = np.setdiff1d(self.solids, hanging)
            for x, y, (bottom, top) in np.stack([self.low[hanging], self.high[hanging]], axis=2).tolist():
                tables.append({"kind": "box", "x": x, "y": y, "bottom": bottom, "height": top})
        return tables

    def _hangs(self, geom: int) -> bool:
        """A mesh that is both the ground and a roof over it is refused."""
        low, high, points = self.low[self.solids], self.high[self.solids], self._undersides(geom)[:, None]
        over = ((low <= points) & (points <= high))[..., :2].all(axis=2) & (low[:, 2] < points[..., 2])
        floor = -np.inf if self.plane is None else 0.0
        own = self.solids == geom  # a mesh may have a floor of its own under its roof
        ground = np.where(over, np.where(own, low[:, 2], high[:, 2]), floor).max(axis=1, initial=floor)
        air = np.where(np.isfinite(ground), points[:, 0, 2] - ground, 0)
        if air.max(initial=0) < _HEADROOM:
            return False
        x, y, z = points[air.argmax(), 0] + 0.0
        if z - self.low[geom, 2] >= _HEADROOM:
            raise InputError(
                f"{self.file}: {self._name(geom)} overhangs the ground by {air.max():.2f} m at x = {x:.2f}, "
                f"y = {y:.2f}, and reaches down to it elsewhere; make its roof a shape of its own, or remove it"
            )
        return True

    def height_map(self, geoms: Array) -> dict[str, Any]:
        low, high = self.low[geoms].min(axis=0), self.high[geoms].max(axis=0)
        xs, ys = _ticks(low, high)
        heights, friction = np.full((len(ys), len(xs)), -np.inf), np.full((len(ys), len(xs)), np.inf)
        if self.plane is not None:
            heights[:], friction[:] = 0, self.friction[self.plane]
        for geom in sorted(geoms, key=lambda geom: -self.friction[geom]):
            top = self._top(geom, xs, ys)
            friction[np.isfinite(top) & (top >= heights)] = self.friction[geom]
            heights = np.maximum(heights, top)
        shapes = [shape for geom in geoms for shape in self._shapes(geom)]
        # The floor under them, or else the bottom of the gaps.
        level, grip = (min(low[2], 0) - GAP_DEPTH, np.inf) if self.plane is None else (0, self.friction[self.plane])
        centre, size = np.array([xs.mean(), ys.mean(), level - 0.5]), np.array([np.ptp(xs), np.ptp(ys), 1]) / 2
        shapes.append(SceneShape("box", centre, UPRIGHT, size, np.zeros(0), grip))
        table = {"kind": "heightmap", "heights": with_blanks(heights), "cell": float(_cell(low, high))}
        table |= {"origin": [float(xs[0]), float(ys[0])], "shapes": [shape.record() for shape in shapes]}
        return table | ({"friction": with_blanks(friction)} if np.isfinite(friction).any() else {})

    def _name(self, geom: int) -> str:
        if name := self.model.geom(geom).name:
            return f'the {self._type(geom)} "{name}"'
        return "the {} round x = {:.2f}, y = {:.2f}".format(self._type(geom), *self.places[geom, :2].round(2) + 0.0)

    def _type(self, geom: int) -> str:
        return str(_GEOM(self.model.geom_type[geom]).name.removeprefix("mjGEOM_").lower())

    def _mesh(self, geom: int) -> tuple[Array, Array]:
        """Its vertices, in the world, and its faces."""
        model, mesh = self.model, self.model.geom_dataid[geom]
        vertices = model.mesh_vert[model.mesh_vertadr[mesh] :][: model.mesh_vertnum[mesh]]
        faces = model.mesh_face[model.mesh_faceadr[mesh] :][: model.mesh_facenum[mesh]]
        return self.places[geom] + vertices @ self.turns[geom].T, faces

    def _triangles(self, geom: int) -> Array:
        vertices, faces = self._mesh(geom)
        return vertices[faces]

    def _undersides(self, geom: int) -> Array:
        """Points at which to look for air beneath it: the middles of a mesh's largest ceilings, or its lowest point."""
        if self._type(geom) != "mesh":
            return np.append((self.low[geom] + self.high[geom])[:2] / 2, self.low[geom, 2])[None]
        triangles = self._triangles(geom)
        areas = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        areas *= np.sign(_volume(triangles))  # in case it is inside out
        ceilings = np.flatnonzero(-areas[:, 2] > 0.9 * np.linalg.norm(areas, axis=1))
        middles = triangles[ceilings[np.argsort(areas[ceilings, 2])[:_MOST_PARTS]]].mean(axis=1)
        return middles[[not self._rests_on_itself(geom, middle) for middle in middles]]

    def _rests_on_itself(self, geom: int, point: Array) -> bool:
        """Whether the mesh is solid just under this point, or has a floor not far below it."""
        normal = np.zeros(3)
        depth = mujoco.mj_rayMesh(self.model, self.data, geom, point + 1e-4 * _DOWN, _DOWN, normal)
        return bool(depth >= 0 and (depth < _HEADROOM or normal[2] < 0))

    def _top(self, geom: int, xs: Array, ys: Array) -> Array:
        """Its height over a grid, with a row for each y. It is −∞ where the geom is not."""
        model, low, high, kind = self.model, self.low[geom], self.high[geom], self._type(geom)
        if kind in ("mesh", "hfield"):
            ray = partial(mujoco.mj_rayMesh if kind == "mesh" else mujoco.mj_rayHfield, model, self.data, geom)
        else:
            primitive = partial(mujoco.mju_rayGeom, self.places[geom], self.turns[geom].ravel(), model.geom_size[geom])
            ray = partial(primitive, geomtype=model.geom_type[geom])
        top, above = np.full((len(ys), len(xs)), -np.inf), high[2] + 1
        for row, column in np.argwhere(np.outer(ys.clip(low[1], high[1]) == ys, xs.clip(low[0], high[0]) == xs)):
            # A ray that is exactly on the line between two triangles may pass through.
            if (depth := ray([xs[column] + 1e-7, ys[row] + 3e-7, above], _DOWN)) >= 0:
                top[row, column] = above - depth
        return top.round(4)

    def _shapes(self, geom: int) -> Iterator[SceneShape]:
        """MuJoCo collides a mesh as its convex hull, so one that is not made of convex parts is sampled."""
        model, kind, friction = self.model, self._type(geom), self.friction[geom]
        quat = np.zeros(4)
        mujoco.mju_mat2Quat(quat, self.turns[geom].ravel())
        if kind not in ("mesh", "hfield"):
            yield SceneShape(kind, self.places[geom], quat, model.geom_size[geom], np.zeros(0), friction)
        elif kind == "hfield" and (field := model.hfield(model.geom_dataid[geom])).data.size <= _MOST_CELLS**2:
            yield SceneShape(kind, self.places[geom], quat, field.size[[0, 1, 3]], field.data * field.size[2], friction)
        elif kind == "mesh" and (parts := _convex_parts(*self._mesh(geom))):
            yield from (SceneShape(kind, np.zeros(3), UPRIGHT, np.zeros(3), part, friction) for part in parts)
        else:
            xs, ys = _ticks(self.low[geom], self.high[geom])
            heights = np.maximum(self._top(geom, xs, ys), min(self.low[geom, 2], 0) - GAP_DEPTH)
            centre, size = np.array([xs.mean(), ys.mean(), 0]), np.array([np.ptp(xs), np.ptp(ys), 1]) / 2
            yield SceneShape("hfield", centre, UPRIGHT, size, heights, friction)


def _volume(triangles: Array) -> float:
    """Of a closed mesh. It is negative if the mesh is inside out."""
    return float(np.linalg.det(triangles - triangles.mean(axis=(0, 1))).sum() / 6)


def _convex_parts(vertices: Array, faces: Array) -> list[Array]:
    """The vertices of each of a mesh's separate parts, if all of them are convex."""
    vertices, merged = np.unique(vertices.round(6), axis=0, return_inverse=True)
    faces = merged.ravel()[faces]
    sides = coo_array((np.ones(faces.size), (faces.ravel(), np.roll(faces, 1, axis=1).ravel())), (len(vertices),) * 2)
    labels, parts = connected_components(sides, directed=False)[1][faces[:, 0]], list[Array]()
    for label in np.unique(labels):
        triangles = vertices[faces[labels == label]]
        try:
            hull = ConvexHull(triangles.reshape(-1, 3))
        except QhullError:  # it is flat
            return []
        if len(parts) == _MOST_PARTS or abs(abs(_volume(triangles)) - hull.volume) > 1e-4 * hull.volume:
            return []
        parts.append(hull.points[hull.vertices])
    return parts


def _groups(low: Array, high: Array, square: Array) -> list[Array]:
    """Of the solids, so that no height map's rectangle comes near anything else."""
    labels = np.arange(len(low))
    while len(low):
        groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
        first, last = np.array([(low[group].min(axis=0), high[group].max(axis=0)) for group in groups]).swapaxes(0, 1)
        mapped = np.array([not square[group].all() for group in groups])
        room = 4 * _cell(first, last)[:, None] * mapped[:, None]
        meet = ((first - room)[:, None] < last + room) & ((last + room)[:, None] > first - room)
        count, merged = connected_components(meet.all(axis=2) & (mapped[:, None] | mapped))
        if count == len(groups):
            return [np.flatnonzero(~mapped[labels]), *(group for group in groups if mapped[labels[group[0]]])]
        labels = merged[labels]
    return []


def _cell(first: Array, last: Array) -> Array:
    return np.asarray(np.maximum((last - first)[..., :2].max(axis=-1) / (_MOST_CELLS - 4), _CELL))


def _ticks(low: Array, high: Array) -> list[Array]:
    """The x and the y of a grid that reaches just past this box."""
    cell = float(_cell(low, high))
    return [np.arange(low[axis] - cell / 2, high[axis] + cell, cell) for axis in range(2)]
