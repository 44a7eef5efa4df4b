"""The ground of a MuJoCo scene, as the `[[terrain]]` tables that would give it.

Boxes along the axes stay boxes. Anything else, with all that it overlaps, is sampled from above into a height map.
"""

import xml.etree.ElementTree as ET
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from scipy.sparse.csgraph import connected_components

from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from capriole_common.overwriting import note_input
from robots.height_map_file import read_image
from robots.importing.mjcf import compiling, insert_includes
from robots.importing.tree import read_xml

MOST_SOLIDS = 2000
_CELL, _MOST_CELLS = 0.02, 400  # m, and on a side of each map: a larger one gets wider cells
_GEOM = mujoco.mjtGeom
_KEPT = ("compiler", "default", "asset", "worldbody", "body", "frame", "replicate", "geom", "hfield", "mesh")


def read_scene(file: Path) -> list[dict[str, Any]]:
    """Heights are measured from its floor."""
    model = _compiled(file)
    data = mujoco.MjData(model)
    mujoco.mj_kinematics(model, data)
    turns, planes = data.geom_xmat.reshape(-1, 3, 3), model.geom_type == _GEOM.mjGEOM_PLANE
    if (turns[planes, 2, 2] < 1 - 1e-9).any():
        raise InputError(f'{file}: it has a plane that is not level; remove it, and add terrain of kind = "slope"')
    floor = max(data.geom_xpos[planes, 2], default=0.0) if planes.any() else 0.0
    centres = data.geom_xpos + (turns @ model.geom_aabb[:, :3, None])[..., 0] - [0, 0, floor]
    reach = (np.abs(turns) @ model.geom_aabb[:, 3:, None])[..., 0]
    solid = ~planes & ((centres + reach)[:, 2] > 1e-6 if planes.any() else True)
    low, high = (centres - reach)[solid].round(6), (centres + reach)[solid].round(6)
    square = ((model.geom_type == _GEOM.mjGEOM_BOX) & (np.abs(turns).max(axis=1).min(axis=1) > 1 - 1e-9))[solid]
    if not planes.any() and not (square.all() and solid.any()):
        warn(f"{file}: it has no plane, so a floor is taken to lie at z = 0")
    meet = ((low[:, None] < high + _CELL) & (high[:, None] > low - _CELL))[..., :2].all(axis=2)
    borne = (meet & (low[:, None, 2] < high[:, 2] + _CELL) & (low[:, None, 2] > low[:, 2])).any(axis=1)
    if floating := int((~borne & (low[:, 2] > _CELL)).sum()):
        warn(f"{file}: the ground has one height at each point, so all is solid under {floating} floating shapes")

    tables: list[dict[str, Any]] = [{"kind": "gap"}] if not planes.any() and square.all() and solid.any() else []
    for group in _groups(low[:, :2], high[:, :2], square):
        if square[group].all():
            for box in sorted(group, key=lambda box: high[box, 2]):
                x, y, (_, top) = np.column_stack([low[box], high[box]]).tolist()
                tables.append({"kind": "box", "x": x, "y": y, "height": top})
        else:
            tables.append(_sampled(model, data, low[group].min(axis=0), high[group].max(axis=0), floor))
    return tables


def _compiled(file: Path) -> mujoco.MjModel:
    """Only what stands still and can be touched."""
    root = read_xml(file)
    if root.tag != "mujoco":
        raise InputError(f"{file}: it starts with <{root.tag[:40]}>; a scene is an MJCF, which has <mujoco>")
    insert_includes(root, file)
    if root.find(".//attach") is not None:
        warn(f"{file}: the models that it attaches are not read; write any ground of theirs into it")
    for element in root.iter():
        moving = [body for body in element.findall("body") if {"joint", "freejoint"} & {part.tag for part in body}]
        element[:] = [child for child in element if child.tag in _KEPT and child not in moving]
        element.attrib.pop("material", None)
    with compiling(file):
        spec = mujoco.MjSpec.from_string(ET.tostring(root, encoding="unicode"))
        for geom in list(spec.geoms):
            geom.rgba, geom.group = [1, 1, 1, 1], 0  # a ray passes through what cannot be seen
            if not (geom.contype or geom.conaffinity):
                spec.delete(geom)
        if len(spec.geoms) > MOST_SOLIDS:
            raise InputError(f"{file}: it is past the limit of {MOST_SOLIDS} shapes; keep those near the motion")
        used = {name for geom in spec.geoms for name in (geom.meshname, geom.hfieldname)}
        for asset in (*spec.meshes, *spec.hfields):
            if (asset.name or Path(asset.file).stem) not in used:
                spec.delete(asset)
            elif asset.file:
                note_input(path := (file.parent / spec.meshdir / asset.file).resolve())
                if path.suffix.lower() == ".png":
                    read_image(path)  # for its limit of size
                asset.name, asset.file = asset.name or path.stem, str(path)
        return spec.compile()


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


def _sampled(model: mujoco.MjModel, data: mujoco.MjData, low: Array, high: Array, floor: float) -> dict[str, Any]:
    cell, down = float(_cell(low, high)), np.array([0, 0, -1.0])
    xs, ys = (np.arange(low[axis] - cell / 2, high[axis] + cell, cell) for axis in range(2))
    above = high[2] + 1
    depths = np.array(
        [[mujoco.mj_ray(model, data, [x, y, above + floor], down, None, 1, -1, None) for x in xs] for y in ys]
    )
    heights = np.where(depths < 0, 0, above - depths).round(4)
    return {"kind": "heightmap", "heights": heights.tolist(), "cell": cell, "origin": [float(xs[0]), float(ys[0])]}
