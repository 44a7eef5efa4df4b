"""Symbolic rotations. Quaternions are xyzw."""

import casadi as ca


def multiply(a: ca.SX, b: ca.SX) -> ca.SX:
    return ca.vertcat(a[3] * b[:3] + b[3] * a[:3] + ca.cross(a[:3], b[:3]), a[3] * b[3] - ca.dot(a[:3], b[:3]))


def inverse(quaternion: ca.SX) -> ca.SX:
    return ca.vertcat(-quaternion[:3], quaternion[3])


def exp(rotation_vector: ca.SX) -> ca.SX:
    """By its series, which is smooth at zero and good to 1e-9 for the turn of one step."""
    half_squared = ca.sumsqr(rotation_vector) / 4
    sinc = 1 - half_squared / 6 * (1 - half_squared / 20)
    cos = 1 - half_squared / 2 * (1 - half_squared / 12 * (1 - half_squared / 30))
    return ca.vertcat(rotation_vector * sinc / 2, cos)


def to_world(quaternion: ca.SX, vector: ca.SX) -> ca.SX:
    twice = 2 * ca.cross(quaternion[:3], vector)
    return vector + quaternion[3] * twice + ca.cross(quaternion[:3], twice)


def to_body(quaternion: ca.SX, vector: ca.SX) -> ca.SX:
    return to_world(inverse(quaternion), vector)


def smooth_sqrt(x: ca.SX) -> ca.SX:
    """√x for x well above zero, and small and smooth below, where a wild iterate may stray."""
    return ca.sqrt((x + ca.sqrt(x**2 + 1e-3)) / 2)
