"""A trajectory at a steady frame rate."""

from dataclasses import replace

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from trajectories.trajectory import INTERVAL_ARRAYS, KNOT_ARRAYS, Trajectory


def resampled(trajectory: Trajectory, fps: float) -> Trajectory:
    """With knots 1/`fps` apart, from the first to the last that falls within it.

    Each coordinate of `q` follows the parabola that leaves one knot at its speed and meets the next, and `v` is that
    parabola's slope: an impact stays a jump in speed. An impulse goes to the first frame at or after its touchdown.
    """
    t = trajectory.t[0] + np.arange(int(trajectory.duration * fps + 1e-6) + 1) / fps
    knot = np.searchsorted(trajectory.t, t + 1e-9) - 1
    interval, following = (np.minimum(knot + shift, len(trajectory.t) - 2 + shift) for shift in (0, 1))
    step, since = np.diff(trajectory.t)[interval, None], (t - trajectory.t[knot])[:, None]

    q, v, end = trajectory.q[knot], trajectory.v[knot], trajectory.q[following]
    turn = q[:, 3:7]
    nearest = end[:, 3:7] * np.sign((end[:, 3:7] * turn).sum(axis=1, keepdims=True))
    change = np.hstack([end[:, :3] - q[:, :3], rotations.difference(turn, nearest), end[:, 7:] - q[:, 7:]])
    speed = np.hstack([rotations.to_world(turn, v[:, :3]), v[:, 3:]])
    bend = (change - speed * step) / step**2
    moved, speed = speed * since + bend * since**2, speed + 2 * bend * since
    speed[:, 3:6] -= rotations.cross(moved[:, 3:6], speed[:, 3:6]) / 2
    turn = rotations.multiply(turn, rotations.exp(moved[:, 3:6]))

    def between(rows: Array) -> Array:
        return rows[knot] + ((rows[following] - rows[knot]).T * (since / step)[:, 0]).T

    arrays = {name: between(getattr(trajectory, name)) for name in KNOT_ARRAYS}
    arrays |= {name: getattr(trajectory, name)[interval[:-1]] for name in INTERVAL_ARRAYS}
    arrays["t"], arrays["q"] = t, np.hstack([q[:, :3] + moved[:, :3], turn, q[:, 7:] + moved[:, 6:]])
    arrays["v"] = np.hstack([rotations.to_body(turn, speed[:, :3]), speed[:, 3:]])
    arrays["impulse"] = np.diff(np.cumsum(trajectory.impulse, axis=0)[knot], axis=0, prepend=0)
    return replace(trajectory, meta=trajectory.meta, **arrays)
