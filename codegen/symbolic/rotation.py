"""Rotations. Quaternions are x, y, z, w."""

import casadi as ca

_TINY = 1e-24  # keeps square roots differentiable at zero


def multiply(a: ca.SX, b: ca.SX) -> ca.SX:
    return ca.vertcat(a[3] * b[:3] + b[3] * a[:3] + ca.cross(a[:3], b[:3]), a[3] * b[3] - ca.dot(a[:3], b[:3]))


def conjugate(quaternion: ca.SX) -> ca.SX:
    return ca.vertcat(-quaternion[:3], quaternion[3])


def canonical(quaternion: ca.SX) -> ca.SX:
    """Of unit length with w ≥ 0: the same for a quaternion and its negative."""
    return quaternion * ca.copysign(1 / ca.norm_2(quaternion), quaternion[3])


def matrix(quaternion: ca.SX) -> ca.SX:
    cross = ca.skew(quaternion[:3])
    return ca.SX.eye(3) + 2 * quaternion[3] * cross + 2 * cross @ cross


def exp(vector: ca.SX) -> ca.SX:
    """The quaternion of a rotation vector."""
    angle = ca.sqrt(ca.sumsqr(vector) + _TINY)
    return ca.vertcat(ca.sin(angle / 2) / angle * vector, ca.cos(angle / 2))


def log(quaternion: ca.SX) -> ca.SX:
    """The rotation vector, no longer than π."""
    unit = canonical(quaternion)
    sine = ca.sqrt(ca.sumsqr(unit[:3]) + _TINY)
    return 2 * ca.atan2(sine, unit[3]) / sine * unit[:3]


def about(axis: ca.DM, angle: ca.SX) -> ca.SX:
    """The matrix of a turn about a fixed unit axis: a aᵀ + cos θ (I − a aᵀ) + sin θ [a]×."""
    along = axis @ axis.T
    return along + ca.cos(angle) * (ca.DM.eye(3) - along) + ca.sin(angle) * ca.skew(axis)
