"""The equimomental ellipsoid: a solid of the robot's mass and inertia, with semi-axes e and Euler angles γ.

γ is taken relative to the trunk, where it stays small and regular through any flip. Inertias are per unit mass.
"""

import itertools

import casadi as ca
import numpy as np

from capriole_common import symbolic_rotations
from capriole_common.conventions import Array
from offline.centroidal import weights
from offline.centroidal.program import Term


def inertia(shape: ca.SX) -> ca.SX:
    """I = R(γ) · diag(e_y² + e_z², e_x² + e_z², e_x² + e_y²) / 5 · R(γ)ᵀ, for shape = (e, γ)."""
    turn = ca.SX([0, 0, 0, 1])
    for axis in (2, 1, 0):
        turn = symbolic_rotations.multiply(
            turn, ca.vertcat(ca.sin(shape[3 + axis] / 2) * np.eye(3)[axis], ca.cos(shape[3 + axis] / 2))
        )
    rotation = ca.horzcat(*(symbolic_rotations.to_world(turn, ca.SX(axis)) for axis in np.eye(3)))
    return rotation @ ca.diag(ca.sumsqr(shape[:3]) - shape[:3] ** 2) @ rotation.T / 5


def follow(shape: ca.SX, reference: ca.SX) -> Term:
    """The ellipsoid keeps the volume of the whole body's, and pays for any difference from its inertia."""
    target = inertia(reference)
    mismatch = ca.sumsqr(inertia(shape) - target) / (weights.TRACK_INERTIA**2 * ca.sumsqr(target))
    return Term(
        cost=mismatch + ca.sumsqr((shape - reference)[3:] / weights.TRACK_ELLIPSOID_ANGLE),
        equal=[shape[0] * shape[1] * shape[2] / (reference[0] * reference[1] * reference[2]) - 1],
    )


def shape_of(inertias: Array) -> Array:
    """(e, γ) for each of n inertias, with the axes named after the trunk's nearest ones."""
    shapes = []
    for moments, axes in zip(*np.linalg.eigh(inertias), strict=True):
        order = list(max(itertools.permutations(range(3)), key=lambda order: np.abs(axes[range(3), order]).sum()))
        turn = axes[:, order] * np.where(axes[range(3), order] < 0, -1, 1)
        semi_axes = np.sqrt(2.5 * np.maximum(moments.sum() - 2 * moments[order], 1e-9))
        angles = np.arctan2(turn[2, 1], turn[2, 2]), -np.arcsin(turn[2, 0]), np.arctan2(turn[1, 0], turn[0, 0])
        shapes.append([*semi_axes, *angles])
    return np.array(shapes)
