"""Quantities linearised about the iterate.

An affine array has a last axis of 49: the derivative in one knot's state step δx (36), the value, and the
derivative in its torque step δu (12). A linear map acts on value and derivatives at once.
"""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array

STATE, VALUE, INPUT, WIDTH = slice(0, 36), 36, slice(37, 49), 49
TRANSLATION, ROTATION, ANGLES, TWIST, SPEEDS = slice(0, 3), slice(3, 6), slice(6, 18), slice(18, 24), slice(24, 36)

_FAR = 40.0  # tolerances: a barrier farther off than this is left out of the step


def constant(values: Array | float) -> Array:
    affine = np.zeros((*np.shape(values), WIDTH))
    affine[..., VALUE] = values
    return affine


def variable(values: Array, columns: slice) -> Array:
    """The entries of the state or the torque in `columns`, which now have these values."""
    affine = constant(values)
    affine[..., columns] = np.eye(values.shape[-1])
    return affine


@dataclass(frozen=True, eq=False)
class Rows:
    """Residuals in tolerances, each at one knot."""

    knot: Array
    affine: Array

    @property
    def value(self) -> Array:
        return self.affine[:, VALUE]


def rows(affine: Array, knots: Array | int, where: Array | bool = True) -> Rows:
    """The entries at which `where` holds. The array's first axis runs over `knots`, unless that is one knot."""
    shape = affine.shape[:-1]
    chosen = np.broadcast_to(where, shape)
    return Rows(np.broadcast_to(np.reshape(knots, (-1,) + (1,) * (len(shape) - 1)), shape)[chosen], affine[chosen])


def barrier(affine: Array, knots: Array | int, where: Array | bool = True) -> Rows:
    """Rows that should be ≤ 0."""
    return rows(affine, knots, where & (affine[..., VALUE] > -_FAR))


def join(parts: list[Rows]) -> Rows:
    """All of them, sorted by knot."""
    knot = np.concatenate([np.zeros(0, dtype=int), *(part.knot for part in parts)])
    order = np.argsort(knot, kind="stable")
    return Rows(knot[order], np.vstack([np.zeros((0, WIDTH)), *(part.affine for part in parts)])[order])
