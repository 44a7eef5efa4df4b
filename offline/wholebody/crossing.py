"""How far apart the legs are, for the barrier that keeps them so."""

import itertools

import numpy as np

from capriole_common.conventions import Array
from capriole_common.rotations import cross

# (leg, link) pairs, where link 1 is the thigh and link 2 the shank.
_PAIRS = np.array([(a, i, b, j) for a, b in itertools.combinations(range(4), 2) for i in (1, 2) for j in (1, 2)]).T


def separations(legs: Array, axes: Array, within: float) -> tuple[Array, Array, Array]:
    """For each pair of links that may be closer than `within`: the knot, the distance and its joint gradient."""
    a, i, b, j = _PAIRS
    middles = (legs[:, :, :-1] + legs[:, :, 1:]) / 2
    half = np.linalg.norm(legs[:, :, 1:] - legs[:, :, :-1], axis=-1).max(axis=0, initial=0) / 2
    knot, pair = np.nonzero(
        np.linalg.norm(middles[:, a, i] - middles[:, b, j], axis=-1) < within + half[a, i] + half[b, j]
    )
    a, i, b, j = _PAIRS[:, pair]
    start_a, start_b = legs[knot, a, i], legs[knot, b, j]
    along_a, along_b = legs[knot, a, i + 1] - start_a, legs[knot, b, j + 1] - start_b
    normal = cross(along_b, cross(along_a, along_b))
    share = _dot(start_b - start_a, normal) / np.maximum(np.abs(_dot(along_a, normal)), 1e-12)
    near_b = _project(start_a + np.clip(share, 0, 1) * along_a, start_b, along_b)
    near_a = _project(near_b, start_a, along_a)
    distance = np.linalg.norm(near_a - near_b, axis=-1, keepdims=True)
    apart = (near_a - near_b) / np.maximum(distance, 1e-9)

    gradient = np.zeros((len(knot), 4, 3))
    for leg, link, near, push in ((a, i, near_a, apart), (b, j, near_b, -apart)):
        velocity = cross(axes[knot, leg], near[:, None] - legs[knot, leg, :3])
        gradient[np.arange(len(knot)), leg] = _dot(velocity, push[:, None])[..., 0] * (np.arange(3) <= link[:, None])
    return knot, distance[:, 0], gradient.reshape(-1, 12)


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1, keepdims=True)


def _project(point: Array, start: Array, along: Array) -> Array:
    return start + np.clip(_dot(point - start, along) / _dot(along, along), 0, 1) * along
