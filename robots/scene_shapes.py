"""A scene's own shapes. The simulator collides with these in place of the height map that was sampled from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from capriole_common.readers.table import Table

_PRIMITIVES = ("box", "sphere", "capsule", "cylinder", "ellipsoid")
_KEYS = ("type", "pos", "quat", "size", "vertices", "heights", "friction")
_FARTHEST = 1e4  # m
LEAST_FRICTION, MOST_FRICTION = 0.01, 5.0
UPRIGHT = np.array([1.0, 0, 0, 0])


@dataclass(frozen=True, eq=False)
class SceneShape:
    """A geom that MuJoCo collides truly, in MuJoCo's terms: a primitive, a convex `mesh` or an `hfield`."""

    type: str
    pos: Array
    quat: Array  # w, x, y, z
    size: Array  # an hfield's is its half-widths, and its depth under its lowest point
    points: Array  # a mesh's vertices, or an hfield's rows of heights in metres
    friction: float  # infinite if the scene does not give one

    def record(self) -> dict[str, Any]:
        """What `read_shapes` reads."""
        arrays = {"pos": self.pos, "quat": self.quat, "size": self.size}
        if self.type not in _PRIMITIVES:
            arrays["vertices" if self.type == "mesh" else "heights"] = self.points
        record = {"type": self.type} | {key: np.round(value, 6).tolist() for key, value in arrays.items()}
        return record | friction_record(self.friction)


def friction_record(friction: float) -> dict[str, float]:
    return {"friction": float(friction)} if np.isfinite(friction) else {}


def read_friction(table: Table) -> float:
    return table.number("friction", None, LEAST_FRICTION, MOST_FRICTION) if "friction" in table else np.inf


def read_shapes(owner: Table) -> tuple[SceneShape, ...]:
    return tuple(_read_shape(table) for table in owner.tables("shapes", _KEYS))


def _read_shape(table: Table) -> SceneShape:
    kind, points = table.choice("type", (*_PRIMITIVES, "mesh", "hfield")), np.zeros((0, 3))
    if kind not in _PRIMITIVES:
        points = table.rows("vertices" if kind == "mesh" else "heights")
        if min(points.shape) < 2 or not np.isfinite(points).all() or (kind == "mesh" and points.shape[1] != 3):
            table.fail("its numbers are damaged; plan it again from the scene")
    pos, size = table.vector("pos", (3,), None, -_FARTHEST, _FARTHEST), table.vector("size", (3,), None, 0, _FARTHEST)
    return SceneShape(kind, pos, table.vector("quat", (4,), None, -1, 1), size, points, read_friction(table))
