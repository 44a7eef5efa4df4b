"""Mend an elevation map that a robot's sensors made: fill in what they did not see, and smooth their noise."""

import numpy as np

from capriole_common.conventions import Array

_FEWEST_BLOCKS = 50  # of 2 × 2 cells: fewer cannot tell noise from shape
_SHAPE = 4.5  # deviations from its neighbours' median, past which a cell is a real corner, rail or post
_SAME_SURFACE = 2.0  # deviations within which neighbours are averaged
_REACH = 2  # cells


def noise_of(heights: Array) -> float:
    """The standard deviation of errors that are independent from cell to cell. Planes and edges do not add to it."""
    twist = (heights[1:, 1:] - heights[1:, :-1] - heights[:-1, 1:] + heights[:-1, :-1]) / 2
    twist = twist[np.isfinite(twist)]
    if twist.size < _FEWEST_BLOCKS:
        return 0.0
    # Noise twists a block of any size alike. Smooth bumps twist a wider block more.
    wider = (heights[2:, 2:] - heights[2:, :-2] - heights[:-2, 2:] + heights[:-2, :-2]) / 2
    near, far = (
        np.median(np.abs(twist)),
        np.median(np.abs(wider[np.isfinite(wider)])) if np.isfinite(wider).any() else 0,
    )
    return float(near / 0.6745) if far < 1.5 * near else 0.0


def filled(heights: Array) -> Array:
    """Each NaN takes the nearest known height, so that an edge stays an edge."""
    if not (unknown := np.isnan(heights)).any():
        return heights
    from scipy.ndimage import distance_transform_edt  # slow to import

    return heights[tuple(distance_transform_edt(unknown, return_distances=False, return_indices=True))]


def denoised(heights: Array, noise: float) -> Array:
    """A median, and then means over the neighbours on the same surface (Lee's sigma filter). Steps stay sharp."""
    from scipy.ndimage import median_filter  # slow to import

    median = median_filter(heights, 3, mode="nearest")
    smooth = np.where(np.abs(heights - median) > _SHAPE * noise, heights, median)
    for _ in range(3):
        padded = np.pad(smooth, _REACH, "reflect", reflect_type="odd")  # a slope goes on past the map's edge
        total, count = np.zeros_like(smooth), np.zeros_like(smooth)
        for row, column in np.ndindex(2 * _REACH + 1, 2 * _REACH + 1):
            beside = padded[row : row + len(smooth), column : column + smooth.shape[1]]
            alike = np.abs(beside - smooth) <= _SAME_SURFACE * noise
            total, count = total + beside * alike, count + alike
        smooth = total / count
    return np.asarray(smooth)
