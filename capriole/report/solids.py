"""Simple meshes, and the forces and the inertia drawn with them, each placed in every frame by an affine map."""

import itertools
from dataclasses import dataclass

import numpy as np

from capriole.report.recording import Recording
from capriole_common import rotations
from capriole_common.conventions import Array
from robots.kinematics import leg_chains
from robots.robot import Robot

COLOURS = {
    "trunk": "#39424e",
    "head": "#f08c00",
    "motor": "#6b7683",
    "limb": "#aab3bd",
    "shank": "#56606c",
    "foot": "#16191d",
    "shadow": "#a3abb5",
    "force": "#e03131",
    "inertia": "#1c9fd6",
}


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Array
    triangles: Array

    def moved(self, placement: Array) -> Array:
        """The vertices under a 3 × 4 affine map."""
        return self.vertices @ placement[:, :3].T + placement[:, 3]


@dataclass(frozen=True, eq=False)
class Solid:
    part: str  # a key of COLOURS
    mesh: Mesh
    placement: Array  # frames × 3 × 4


def grid_triangles(rows: int, columns: int) -> Array:
    """Two triangles a cell, over vertices numbered row by row."""
    corner = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1, 1)
    return (corner + np.array([[0, 1, columns + 1], [0, columns + 1, columns]])).reshape(-1, 3)


def _lathe(profile: list[tuple[float, float]], sides: int = 10) -> Mesh:
    """The surface swept by (radius, z) points about the z axis."""
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    rings = [
        np.column_stack([radius * np.cos(angles), radius * np.sin(angles), np.full(sides + 1, z)])
        for radius, z in profile
    ]
    return Mesh(np.vstack(rings), grid_triangles(len(profile), sides + 1))


def _ball(rings: int, sides: int) -> Mesh:
    return _lathe([(np.sin(angle), -np.cos(angle)) for angle in np.linspace(0, np.pi, rings)], sides)


def _box() -> Mesh:
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
    return Mesh(corners[np.ravel(faces)], (4 * np.arange(6)[:, None, None] + [[0, 1, 2], [0, 2, 3]]).reshape(-1, 3))


BOX, BALL, ELLIPSOID = _box(), _ball(6, 8), _ball(11, 20)
DRUM = _lathe([(0, 0), (1, 0), (1, 0), (1, 1), (1, 1), (0, 1)], 12)
LIMB = _lathe([(0, 0), (1, 0), (0.6, 1), (0, 1)], 8)
ARROW = _lathe([(0, 0), (1, 0), (1, 0.8), (2.5, 0.8), (0, 1)], 8)


def placed(linear: Array, origin: Array) -> Array:
    return np.concatenate([np.broadcast_to(linear, (len(origin), 3, 3)), origin[..., None]], axis=2)


def spanning(start: Array, span: Array, side: Array, radius: float) -> Array:
    """Takes the unit z axis to `span` from `start`. `side`, roughly across it, keeps the mesh from spinning."""
    across = np.cross(side, span)
    axes = [
        axis / np.maximum(np.linalg.norm(axis, axis=1, keepdims=True), 1e-9)
        for axis in (across, np.cross(span, across))
    ]
    return placed(np.stack([radius * axes[0], radius * axes[1], span], axis=2), start)


def forces(robot: Robot, recording: Recording) -> list[Solid]:
    """An arrow from each foot: the robot's weight is half a leg long."""
    if recording.force is None:
        return []
    feet, arrows = (
        leg_chains(robot, recording.q)[0][:, :, 3],
        recording.force / robot.units.force * robot.leg_length / 2,
    )
    side = np.array([1.0, 0.0, 0.0])
    return [
        Solid("force", ARROW, spanning(feet[:, leg], arrows[:, leg], side, 0.014 * robot.leg_length))
        for leg in range(4)
    ]


def inertia(robot: Robot, recording: Recording) -> list[Solid]:
    """The equimomental ellipsoid: the unit ball under the square root of 5/m · (½ tr I − I)."""
    com, _, tensor = recording.centroids(robot)
    spread, axes = np.linalg.eigh(
        5 / robot.mass * (np.trace(tensor, axis1=1, axis2=2)[:, None, None] / 2 * np.eye(3) - tensor)
    )
    root = axes * np.sqrt(np.maximum(spread, 0))[:, None] @ axes.transpose(0, 2, 1)
    return [Solid("inertia", ELLIPSOID, placed(root @ rotations.matrix(recording.q[:, 3:7]), com))]
