"""The few rotations that are worked in Python. Quaternions are x, y, z, w."""

import numpy as np

from trajectories.trajectory import Array


def from_wxyz(wxyz: Array) -> Array:
    """Of unit length, and the same for a quaternion and its negative."""
    return np.roll(wxyz, -1) * np.copysign(1 / np.linalg.norm(wxyz), wxyz[0])


def multiply(a: Array, b: Array) -> Array:
    return np.append(a[3] * b[:3] + b[3] * a[:3] + np.cross(a[:3], b[:3]), a[3] * b[3] - a[:3] @ b[:3])


def conjugate(quaternion: Array) -> Array:
    return quaternion * [-1, -1, -1, 1]


def tilt(quaternion: Array) -> float:
    """The angle by which it tips the vertical."""
    return float(2 * np.arctan2(np.hypot(*quaternion[:2]), np.hypot(*quaternion[2:])))


def matrix(quaternion: Array) -> Array:
    x, y, z, w = quaternion / np.linalg.norm(quaternion)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.asarray(np.eye(3) + 2 * w * cross + 2 * cross @ cross)
