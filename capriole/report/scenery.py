"""Meshes in a MuJoCo model that is only looked at. The robot is thirteen bodies that are placed by hand."""

from typing import Any

import mujoco
import numpy as np

from capriole.report.body import body_of, link_poses
from capriole.report.solids import COLOURS
from capriole_common.conventions import Array
from robots.robot import Robot

LINKS = SUN = 13  # mocap bodies: so many links, and then the one that carries the sun to where shadows are needed
_CREASE = np.cos(np.radians(40))  # faces that meet at a sharper angle are not shaded as one surface
_SUN = np.array([0.25, 0.35, -0.9])  # the way that it shines


def lit_spec(robot: Robot, size: float, triangles: int) -> Any:
    """The robot, and a sun that casts shadows within `size` metres of its body."""
    spec = mujoco.MjSpec()
    spec.stat.extent, spec.visual.map.shadowclip = size, 1
    spec.visual.headlight.ambient, spec.visual.headlight.diffuse = [0.5] * 3, [0.2] * 3
    spec.visual.headlight.specular = [0, 0, 0]
    links, sun = [spec.worldbody.add_body(mocap=True) for _ in range(LINKS)], spec.worldbody.add_body(mocap=True)
    kind = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL
    sun.add_light(type=kind, pos=-size * _SUN, dir=_SUN, diffuse=[0.38] * 3, specular=[0, 0, 0])
    for piece in body_of(robot, triangles):
        corners = piece.mesh.vertices[piece.mesh.triangles]
        inside_out = np.linalg.det(corners - corners.mean(axis=(0, 1))).sum() < 0
        add_surface(spec, links[piece.link], corners[:, ::-1] if inside_out else corners, COLOURS[piece.part])
    return spec


def pose_robot(data: Any, robot: Robot, q: Array) -> None:
    for link, pose in enumerate(link_poses(robot, q)):
        data.mocap_pos[link] = pose[:, 3]
        mujoco.mju_mat2Quat(data.mocap_quat[link], pose[:, :3].ravel())


def add_surface(spec: Any, body: Any, triangles: Array, colour: str) -> None:
    """n × 3 × 3 corners, anticlockwise from outside, in a colour such as "#e4e8ec"."""
    areas = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    solid = np.linalg.norm(areas, axis=1) > 1e-11
    triangles, areas = triangles[solid], areas[solid]
    if len(triangles) < 2:
        return
    vertices, faces = np.unique(triangles.reshape(-1, 3).round(6), axis=0, return_inverse=True)
    faces, sums = faces.reshape(-1, 3), np.zeros_like(vertices)
    np.add.at(sums, faces, areas[:, None])
    flat, smooth = _unit(areas)[:, None], _unit(sums)[faces]
    normals = np.where((flat * smooth).sum(axis=2, keepdims=True) > _CREASE, smooth, flat)
    mesh = spec.add_mesh(
        name=f"surface{len(spec.meshes)}",
        uservert=triangles.ravel(),
        usernormal=normals.ravel(),
        userface=np.arange(faces.size),
        inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL,
    )
    rgba = [*(part / 255 for part in bytes.fromhex(colour[1:])), 1]
    body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=mesh.name, rgba=rgba, contype=0, conaffinity=0)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-30))
