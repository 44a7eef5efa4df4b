"""Rotations of CasADi expressions. Quaternions are x, y, z, w."""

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


def small_exp(vector: ca.SX) -> ca.SX:
    """`exp` by its series, which has smooth derivatives at zero and is good to 1e-9 for the turn of one knot."""
    half_squared = ca.sumsqr(vector) / 4
    sinc = 1 - half_squared / 6 * (1 - half_squared / 20)
    cos = 1 - half_squared / 2 * (1 - half_squared / 12 * (1 - half_squared / 30))
    return ca.vertcat(vector * sinc / 2, cos)


def to_world(quaternion: ca.SX, vector: ca.SX) -> ca.SX:
    twice = 2 * ca.cross(quaternion[:3], vector)
    return vector + quaternion[3] * twice + ca.cross(quaternion[:3], twice)


def to_body(quaternion: ca.SX, vector: ca.SX) -> ca.SX:
    return to_world(conjugate(quaternion), vector)
