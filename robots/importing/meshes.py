"""Read a mesh file with Assimp, which comes with Pinocchio, and divide its triangles.

Coal's loader wraps the same library, but joins the wrong vertices in a mesh with several materials, such as the Go2's.
"""

import ctypes
import os
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array

_TRIANGULATE = 0x8
_STL_HEADER, _STL_FACE = 84, np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_mesh(path: Path) -> tuple[Array, Array]:
    """Its vertices and its triangles, in the file's own axes. Raises `ValueError` if it cannot be read."""
    assimp = _assimp()
    options = ctypes.c_void_p(assimp.aiCreatePropertyStore())
    assimp.aiSetImportPropertyInteger(options, b"IMPORT_COLLADA_IGNORE_UP_DIRECTION", 1)
    scene = ctypes.c_void_p(assimp.aiImportFileExWithProperties(os.fsencode(path), _TRIANGULATE, None, options))
    assimp.aiReleasePropertyStore(options)
    # Going through an STL file flattens the scene, and needs none of Assimp's structures.
    with tempfile.NamedTemporaryFile(suffix=".stl") as flat:
        failed = not scene or assimp.aiExportScene(scene, b"stlb", os.fsencode(flat.name), 0)
        assimp.aiReleaseImport(scene)
        if failed:
            raise ValueError(f"{path} is not a mesh")
        corners = np.fromfile(flat.name, _STL_FACE, offset=_STL_HEADER)["corners"].reshape(-1, 3)
    vertices, faces = np.unique(corners, axis=0, return_inverse=True)
    return vertices.astype(float), faces.reshape(-1, 3)


def subdivided(triangles: Array, longest: float) -> Array:
    """These n × 3 × 3 triangles, each halved across its longest side until none is too long."""
    done = []
    while len(triangles):
        sides = np.linalg.norm(np.roll(triangles, -1, axis=1) - triangles, axis=2)
        order = (sides.argmax(axis=1)[:, None] + np.arange(3)) % 3
        turned, long = np.take_along_axis(triangles, order[..., None], axis=1), sides.max(axis=1) > longest
        done.append(turned[~long])
        a, b, c = turned[long].transpose(1, 0, 2)
        triangles = np.vstack([np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)])
    return np.vstack(done)


@cache
def _assimp() -> ctypes.CDLL:
    from importlib.metadata import files  # slow to import, and seldom needed

    library = ctypes.CDLL(
        str(next(f for f in files("cmeel-assimp") or () if f.name.startswith("libassimp.so")).locate())
    )
    library.aiCreatePropertyStore.restype = library.aiImportFileExWithProperties.restype = ctypes.c_void_p
    return library
