"""The robot as it is drawn: its description's own meshes, simplified, or plain shapes for a link that has none."""

from dataclasses import dataclass, replace

import numpy as np
import pinocchio as pin

from capriole.report.solids import BALL, BOX, DRUM, LIMB, Mesh, placed, spanning
from capriole_common.conventions import Array
from robots.appearance import visual_shapes
from robots.importing.meshes import subdivided
from robots.kinematics import leg_chains
from robots.robot import Robot

_TRIANGLES = 14_000  # for the whole robot: a page places each anew for every frame
_FINEST = 0.02  # leg lengths: the first cell that is tried
_DRAPE = 0.12  # leg lengths: the longest edge in a shadow, which has to follow the ground
_PARTS = ("trunk", *("motor", "limb", "shank") * 4)  # the colour of each link's meshes
_ZERO = np.array([[0, 0, 0, 0, 0, 0, 1.0, *[0] * 12]])


@dataclass(frozen=True, eq=False)
class Piece:
    link: int  # 0 is the trunk, and 1 + j the link that joint j moves
    part: str  # a key of `solids.COLOURS`
    mesh: Mesh  # in the link's frame


def body_of(robot: Robot, most_triangles: int = _TRIANGLES) -> list[Piece]:
    shapes = [shape for shape in visual_shapes(robot) if np.isfinite(shape.vertices).all()]
    whole = meshes = [Mesh(shape.vertices, shape.faces) for shape in shapes]
    cell = _FINEST * robot.leg_length * _TRIANGLES / most_triangles
    while (count := sum(len(mesh.triangles) for mesh in meshes)) > most_triangles:
        cell *= 1 if meshes is whole else max(np.sqrt(count / most_triangles), 1.1)
        meshes = [simplified(mesh, cell) for mesh in whole]
    links = [shape.joint - 1 for shape in shapes]
    pieces = [Piece(link, _PARTS[link], mesh) for link, mesh in zip(links, meshes, strict=True) if len(mesh.triangles)]
    drawn = {piece.link for piece in pieces}
    return sorted([*pieces, *(piece for piece in _plain(robot) if piece.link not in drawn)], key=lambda p: p.link)


def shadow_casters(robot: Robot) -> list[Piece]:
    """The plain shapes, in triangles that are small enough to be laid over a step."""
    return [replace(piece, mesh=_divided(piece.mesh, _DRAPE * robot.leg_length)) for piece in _plain(robot)]


def _divided(mesh: Mesh, longest: float) -> Mesh:
    triangles = subdivided(mesh.vertices[mesh.triangles], longest)
    vertices, corners = np.unique(triangles.reshape(-1, 3).round(6), axis=0, return_inverse=True)
    return Mesh(vertices, corners.reshape(-1, 3))


def link_poses(robot: Robot, q: Array) -> Array:
    """13 × 3 × 4: from each link's frame to the world."""
    pin.forwardKinematics(robot.model, robot.data, q)
    return np.array([pose.homogeneous[:3] for pose in list(robot.data.oMi)[1:]])


def simplified(mesh: Mesh, cell: float) -> Mesh:
    """One vertex for each cell of a grid, where it best fits the planes of the faces there (Lindstrom, 2000).

    It takes any heap of triangles, and moves no vertex by more than about a cell.
    """
    grid = np.floor((mesh.vertices - mesh.vertices.min(axis=0)) / cell).astype(np.int64)
    _, cluster, counts = np.unique(grid @ [2**40, 2**20, 1], return_inverse=True, return_counts=True)
    corners, triangles = mesh.vertices[mesh.triangles], cluster[mesh.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    planes = normals[:, :, None] * normals[:, None] / np.linalg.norm(normals, axis=1).clip(1e-30)[:, None, None]
    mean, quadrics, pull = np.zeros((len(counts), 3)), np.zeros((len(counts), 3, 3)), np.zeros((len(counts), 3, 1))
    np.add.at(mean, cluster, mesh.vertices / counts[cluster, None])
    np.add.at(quadrics, triangles, planes[:, None])
    np.add.at(pull, triangles, planes[:, None] @ (corners - mean[triangles])[..., None])
    quadrics += (0.02 * np.trace(quadrics, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(3)  # stay near the mean
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    distinct = np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1]
    return Mesh(mean + np.linalg.solve(quadrics, pull)[..., 0].clip(-cell, cell), triangles[distinct])


def _plain(robot: Robot) -> list[Piece]:
    size, centre = robot.leg_length, robot.trunk_centre[None]
    nose = centre + np.array([0.55 * robot.trunk_size[0], 0, 0])
    solids = [
        (0, "trunk", BOX, placed(np.diag(robot.trunk_size), centre)),
        (0, "head", BOX, placed(np.diag(robot.trunk_size * [0.2, 0.7, 0.7]), nose)),
    ]
    points, axes = leg_chains(robot, _ZERO)
    for leg in range(4):
        abad, hip, knee, foot = points[:, leg].transpose(1, 0, 2)
        pivot, shoulder = axes[:, leg, 1], 1 + 3 * leg
        reach = np.sign(((hip - abad) * pivot).sum() + 1e-9) * pivot * 0.16 * size
        solids += [
            (shoulder, "motor", DRUM, spanning(hip - 0.8 * reach, reach, axes[:, leg, 0], 0.11 * size)),
            (shoulder + 1, "limb", LIMB, spanning(hip, knee - hip, pivot, 0.06 * size)),
            (shoulder + 1, "motor", BALL, placed(np.eye(3) * 0.045 * size, knee)),
            (shoulder + 2, "limb", LIMB, spanning(knee, foot - knee, pivot, 0.036 * size)),
            (shoulder + 2, "foot", BALL, placed(np.eye(3) * max(robot.foot_radius, 0.035 * size), foot)),
        ]
    poses = link_poses(robot, _ZERO[0])
    return [
        Piece(link, part, Mesh((mesh.moved(placement[0]) - poses[link, :, 3]) @ poses[link, :, :3], mesh.triangles))
        for link, part, mesh, placement in solids
    ]
