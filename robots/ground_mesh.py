"""Read a mesh that is the ground, and check its units and which way is up."""

import math
import re
from itertools import islice
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.formats import PLY, STL, format_of, format_of_file
from capriole_common.readers.table import Table
from capriole_common.readers.text import read_bytes
from robots.importing.meshes import read_mesh

MESH_KEYS = ("scale", "up", "floor")
_MOST_BYTES, _MOST_TRIANGLES = 16 * 2**20, 300_000
_MOST_CORNERS = 2000  # of one face
_WIDEST, _TALLEST = 100.0, 10.0  # m: a larger mesh is hardly in metres


def is_mesh(file: Path) -> bool:
    return file.suffix.lower() in (".stl", ".obj", ".ply") or format_of_file(file) in (PLY, STL)


def read_ground_mesh(file: Path, keys: Table) -> tuple[Array, Array]:
    """Its vertices, in metres with z up, and its triangles. `keys` is its `[[terrain]]` table."""
    vertices, faces = _read(file)
    size, corners = np.ptp(vertices, axis=0), vertices[faces]
    facing = np.abs(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).sum(axis=0)
    questions = []
    if "scale" not in keys and (size.max() > _WIDEST or size.min() > _TALLEST):
        questions.append(
            "it measures {:g} × {:g} × {:g}, so its units are in doubt; add `scale`, in metres for a unit: 0.001 for "
            "millimetres, or 1".format(*size)
        )
    if "up" not in keys and facing[1] > 1.5 * facing[2]:
        questions.append('more of it faces y than z, so its axes are in doubt; add `up = "y"` or `up = "z"`')
    if questions:
        keys.fail(f"{file.name}: {'. Also, '.join(questions)}")
    if keys.choice("up", ("y", "z"), "z") == "y":
        vertices = vertices[:, [0, 2, 1]] * [1, -1, 1]
    return vertices * keys.number("scale", 1.0, 1e-6, 1000), faces


def _read(file: Path) -> tuple[Array, Array]:
    data = read_bytes(file, _MOST_BYTES)
    if (kind := format_of(data)) not in (None, PLY, STL):
        raise InputError(f"{file}: it is {kind}, which is not read here; give a mesh as STL, OBJ or PLY")
    too_many = InputError(f"{file}: it is past the limit of {_MOST_TRIANGLES} triangles; simplify or crop it")
    if _announced(data, kind) > 3 * _MOST_TRIANGLES:
        raise too_many
    try:
        vertices, faces = read_mesh(file)
    except ValueError:
        vertices = faces = np.zeros((0, 3))
    if not len(faces) or not (np.abs(vertices) < 1e9).all():
        raise InputError(f"{file}: it is cut, damaged, or only a cloud of points; export a mesh as STL, OBJ or PLY")
    if len(faces) > _MOST_TRIANGLES:
        raise too_many
    return vertices, faces


def _announced(data: bytes, kind: str | None) -> float:
    """About how many corners it has. Assimp sets aside memory for all, and takes long to divide a face of many."""
    if kind == PLY:
        return max(
            map(int, re.findall(rb"element[ \t]++\w++[ \t]++(\d{1,30})", data.partition(b"end_header")[0])), default=0
        )
    corners = [face[0].count(b" ") for face in islice(re.finditer(rb"(?m)^f .*", data), _MOST_TRIANGLES + 1)]
    return math.inf if len(corners) > _MOST_TRIANGLES or max(corners, default=0) > _MOST_CORNERS else sum(corners) / 2
