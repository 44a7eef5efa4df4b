"""The most likely unknowns, given the equations and the prior, among those that a real robot could have."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from capriole.calibration.equations import KINDS, Equations
from capriole.calibration.unknowns import INERTIA, Unknowns
from capriole_common.conventions import Array
from robots.robot import Robot

BLOCK = 8  # windows whose errors may go together
_OUTLIER = 3.0  # standard deviations, at which an equation counts half
_DOUBT = 1.5  # on the scatter, because the errors of different equations go together too
_LEAST_SHARE = 0.05  # of the description's mass distribution, that a link keeps in every direction
_LEAST_ROTOR = 0.25  # of the description's armature


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A belief about z: the density is exp(−|rows @ [1, *z]|² / 2)."""

    rows: Array

    @classmethod
    def prior(cls, size: int) -> "Gaussian":
        return cls(np.eye(size)[1:])

    @classmethod
    def widened(cls, x: Array, loose: Array) -> "Gaussian":
        """The prior with long tails: none of the `loose` unknowns is more than one standard deviation out at x."""
        return cls(np.eye(len(x))[1:] / np.maximum(np.abs(x[1:]) * loose, 1)[:, None])

    def given(self, rows: Array) -> "Gaussian":
        """With more equations, each divided by its standard deviation."""
        return Gaussian(np.linalg.qr(np.vstack([self.rows, rows])).R)

    @property
    def root(self) -> Array:
        """The covariance is root @ root.T."""
        return np.linalg.inv(np.linalg.qr(self.rows[:, 1:]).R)

    @property
    def mean(self) -> Array:
        """As [1, *z]."""
        return np.append(1.0, np.linalg.lstsq(self.rows[:, 1:], -self.rows[:, 0], rcond=1e-14)[0])

    def log_density(self, affine: Array) -> float:
        """That all these affine functions of z are zero, but for a constant."""
        mean, spread = affine @ self.mean, affine[:, 1:] @ self.root
        covariance = spread @ spread.T
        return -float(mean @ np.linalg.solve(covariance, mean) + np.linalg.slogdet(covariance)[1]) / 2

    def deviation(self, affine: Array) -> float:
        return float(np.linalg.norm(affine[1:] @ self.root))


def weighted(robot: Robot, equations: Equations, used: Array, errors: Array) -> Array:
    """The `used` equations over the scatter of `errors`. Outliers, such as a foot that slips or drags, count little."""
    weights = np.zeros(used.shape)
    floors = robot.units.force * np.repeat([2e-3, 1e-3 * robot.leg_length, 5e-4 * robot.leg_length], 3)
    for kind, floor in enumerate(floors):
        chosen = used & (kind == KINDS)
        if not chosen.any():
            continue
        moving = chosen & (equations.sticking <= np.median(equations.sticking[chosen]))
        scatter = np.hypot(max(1.48 * float(np.median(np.abs(errors[moving]))), floor), equations.sticking)
        robust = chosen / np.sqrt(1 + (errors / (_OUTLIER * scatter)) ** 2)
        sums = np.add.reduceat(robust * errors / scatter, np.arange(0, len(errors), BLOCK))
        repeats = max((sums**2).sum() / max(((robust * errors / scatter) ** 2).sum(), 1e-30), 1.5)  # windows overlap
        weights += robust / (_DOUBT * scatter * np.sqrt(repeats))
    return (equations.model - equations.motors)[used] * weights[used][:, None]


def physical(belief: Gaussian, unknowns: Unknowns) -> Array:
    """The most likely [1, *z] at which each link is a distribution of positive mass, and nothing else is negative.

    The first is a matrix inequality. It is met by adding one linear inequality for each direction that breaks it.
    """
    origin = np.eye(unknowns.size)[0]
    moments = _second_moments(unknowns.own_links)
    spread, axes = np.linalg.eigh(moments[..., 0])
    # Where the description itself is impossible, as published inertias can be, the link may be no worse.
    moments[..., 0] -= axes * np.minimum(_LEAST_SHARE * spread, 1.05 * spread)[:, None] @ axes.swapaxes(1, 2)
    bounds = [
        *(unknowns.armature - _LEAST_ROTOR * unknowns.armature * origin),
        *unknowns.viscous,
        *unknowns.dry,
        unknowns.foot_radius,
        unknowns.lag,
        *(factor - 0.3 * origin for factor in (unknowns.strength, unknowns.knee_strength)),
    ]
    mean, root = belief.mean, belief.root
    for _ in range(100):
        normals = np.array(bounds)[:, 1:] @ root
        lengths = np.linalg.norm(normals, axis=1).clip(1e-30)
        x = mean + np.append(0.0, root @ _least_distance(normals / lengths[:, None], -(bounds @ mean) / lengths))
        least, directions = np.linalg.eigh(moments @ x)
        broken = np.flatnonzero(least[:, 0] < -1e-9 * spread[:, -1])
        if not broken.size:
            break
        bounds += [np.einsum("i,ijk,j->k", directions[i, :, 0], moments[i], directions[i, :, 0]) for i in broken]
    return x


def _least_distance(normals: Array, least: Array) -> Array:
    """The shortest y with normals @ y ≥ least, by Lawson and Hanson's reduction to non-negative least squares."""
    matrix, target = np.vstack([normals.T, least]), np.eye(normals.shape[1] + 1)[-1]
    residual = matrix @ nnls(matrix, target, maxiter=100 * len(least))[0] - target
    return -residual[:-1] / min(residual[-1], -1e-30)


def _second_moments(links: Array) -> Array:
    """13 × 4 × 4, affine: ∫ [r, 1] [r, 1]ᵀ dm, which is positive definite exactly when a real body could have it."""
    inertia = links[:, INERTIA]
    moments = np.empty((13, 4, 4, links.shape[-1]))
    moments[:, :3, :3] = np.eye(3)[..., None] * np.einsum("niik->nk", inertia)[:, None, None] / 2 - inertia
    moments[:, 3, :3] = moments[:, :3, 3] = links[:, 1:4]
    moments[:, 3, 3] = links[:, 0]
    return moments
