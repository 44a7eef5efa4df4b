"""Quaternions (xyzw) over any leading axes. They are kept continuous, so the sign remembers a full turn."""

import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array


def cross(a: Array, b: Array) -> Array:
    """As `np.cross`, without its overhead."""
    ax, ay, az, bx, by, bz = a[..., 0], a[..., 1], a[..., 2], b[..., 0], b[..., 1], b[..., 2]
    x = ay * bz - az * by
    product = np.empty((*np.shape(x), 3), np.result_type(x))
    product[..., 0], product[..., 1], product[..., 2] = x, az * bx - ax * bz, ax * by - ay * bx
    return product


def multiply(a: Array, b: Array) -> Array:
    vector = a[..., 3:] * b[..., :3] + b[..., 3:] * a[..., :3] + cross(a[..., :3], b[..., :3])
    scalar = a[..., 3:] * b[..., 3:] - (a[..., :3] * b[..., :3]).sum(axis=-1, keepdims=True)
    return np.concatenate([vector, scalar], axis=-1)


def exp(rotation_vector: Array) -> Array:
    half = np.linalg.norm(rotation_vector, axis=-1, keepdims=True) / 2
    return np.concatenate([rotation_vector * np.sinc(half / np.pi) / 2, np.cos(half)], axis=-1)


def difference(a: Array, b: Array) -> Array:
    """The rotation vector, in a's axes, from a to b. It is up to 2π long: b and −b are a full turn apart."""
    step = multiply(conjugate(a), b)
    sine = np.linalg.norm(step[..., :3], axis=-1, keepdims=True)
    axis = np.where(sine > 1e-12, step[..., :3] / np.maximum(sine, 1e-12), [0.0, 0.0, 1.0])
    return 2 * np.arctan2(sine, step[..., 3:]) * axis


def from_rpy(rpy: ArrayLike) -> Array:
    """Rz(yaw) · Ry(pitch) · Rx(roll), continuous in unwrapped angles."""
    roll, pitch, yaw = (exp(np.asarray(rpy, dtype=float) * axis) for axis in np.eye(3))
    return multiply(yaw, multiply(pitch, roll))


def matrix(quaternion: Array) -> Array:
    x, y, z, w = (quaternion[..., index] for index in range(4))
    entries = [
        *(0.5 - y * y - z * z, x * y - z * w, x * z + y * w),
        *(x * y + z * w, 0.5 - x * x - z * z, y * z - x * w),
        *(x * z - y * w, y * z + x * w, 0.5 - x * x - y * y),
    ]
    return 2 * np.stack(entries, axis=-1).reshape(*x.shape, 3, 3)


def continuous(quaternions: Array, first: Array) -> Array:
    """The same rotations, with each sign nearest to the one before, starting from `first`."""
    before = np.vstack([first, quaternions[:-1]])
    flips = np.where((before * quaternions).sum(axis=1) < 0, -1.0, 1.0)
    return quaternions * np.cumprod(flips)[:, None]


def to_world(quaternion: Array, vectors: Array) -> Array:
    """Turn n × 3 or n × k × 3 vectors by n rotations."""
    return np.einsum("nij,n...j->n...i", matrix(quaternion), vectors)


def to_body(quaternion: Array, vectors: Array) -> Array:
    return to_world(conjugate(quaternion), vectors)


def conjugate(quaternion: Array) -> Array:
    """The inverse rotation."""
    return quaternion * [-1, -1, -1, 1]


def from_wxyz(wxyz: Array) -> Array:
    """From the IMU's order: of unit length, and the same for a quaternion and its negative."""
    return np.roll(wxyz, -1, axis=-1) * np.copysign(1 / np.linalg.norm(wxyz, axis=-1, keepdims=True), wxyz[..., :1])


def tilt(quaternion: Array) -> float:
    """The angle, in radians, by which one rotation tips the vertical."""
    return float(2 * np.arctan2(np.hypot(*quaternion[:2]), np.hypot(*quaternion[2:])))


def up_in_body(quat_wxyz: Array) -> Array:
    """The world's vertical in body axes, from one attitude in the IMU's order."""
    w, x, y, z = quat_wxyz
    return np.array([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])
