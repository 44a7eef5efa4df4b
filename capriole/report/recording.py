"""One performance of a motion, planned or flown, in the plan's frame."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from capriole.simulation.verdict import REST_SPEED, REST_TURN_RATE
from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.interpolation import interpolated
from robots.robot import Robot
from trajectories.trajectory import Trajectory

_PERIOD = 0.004  # s: a flown recording is thinned to this
MOST_SAMPLES = 1500
_LINGER = 0.1  # s that are shown of a robot at rest


@dataclass(frozen=True, eq=False)
class Recording:
    """Every array has one row for each entry of `t`."""

    label: str
    t: Array
    q: Array
    v: Array
    tau: Array
    force: Array | None  # a robot has no force sensors
    verdict: str = ""
    success: bool | None = None
    touchdowns: list[dict[str, Any]] = field(default_factory=list)  # leg, and the planned and the detected time
    solves: Array = field(default_factory=lambda: np.zeros((0, 2)))  # time, µs
    findings: list[str] = field(default_factory=list)  # what a logged flight did otherwise than planned

    def thinned(self, most: int) -> "Recording":
        return self._part(thinned(self.t, most), self.solves[:: len(self.solves) // (2 * most) + 1])

    def at(self, times: Array) -> "Recording":
        """Its poses are interpolated. The other values are those of the sample before."""
        q = np.hstack([self.q[:, :3], rotations.continuous(self.q[:, 3:7], self.q[0, 3:7]), self.q[:, 7:]])
        q = interpolated(times, self.t, q)
        q[:, 3:7] /= np.linalg.norm(q[:, 3:7], axis=1, keepdims=True)
        return replace(self._part(self.t.searchsorted(times + 1e-9) - 1, self.solves), t=times, q=q)

    def until_still(self, duration: float) -> "Recording":
        """Without the idle standing that follows a motion of that duration."""
        speed, turn_rate = np.linalg.norm(self.v[:, :6].reshape(-1, 2, 3), axis=2).T
        end = self.t[(speed > REST_SPEED) | (turn_rate > REST_TURN_RATE)].max(initial=duration) + _LINGER
        return self._part(self.t <= end, self.solves[self.solves[:, 0] <= end])

    def _part(self, rows: Array, solves: Array) -> "Recording":
        arrays = {
            name: values[rows]
            for name in ("t", "q", "v", "tau", "force")
            if (values := getattr(self, name)) is not None
        }
        return replace(self, **arrays, solves=solves)

    def centroids(self, robot: Robot) -> tuple[Array, Array, Array]:
        """The CoM, the momentum, and the inertia about the CoM, in world axes."""
        rows = []
        for q, v in zip(self.q, self.v, strict=True):
            pin.ccrba(robot.model, robot.data, q, v)
            rows.append((robot.data.com[0].copy(), robot.data.hg.vector.copy(), robot.data.Ig.inertia.copy()))
        com, momentum, inertia = map(np.array, zip(*rows, strict=True))
        return com, momentum, inertia

    def angles_deg(self, order: str) -> Array:
        """Unwrapped roll, pitch and yaw: the angles about x, y and z of the Euler sequence `order`."""
        angles = np.unwrap(Rotation.from_quat(self.q[:, 3:7]).as_euler(order, suppress_warnings=True), axis=0)
        return np.degrees(angles[:, [order.index(axis) for axis in "XYZ"]])

    def regular_order(self) -> str:
        """The usual Z-Y-X, unless this recording nears its singularity, as a flip does."""

        def middle(order: str) -> float:
            return max(float(np.abs(self.angles_deg(order)[:, "XYZ".index(order[1])]).max()), 60.0)

        return min(("ZYX", "ZXY", "YZX"), key=middle)


def thinned(t: Array, most: int = MOST_SAMPLES) -> Array:
    """Indices that keep a long or finely sampled recording to a size that suits a page."""
    period = max(_PERIOD, float(t[-1] - t[0]) / most)
    return np.union1d(np.unique(np.floor((t - t[0]) / period + 1e-6), return_index=True)[1], [len(t) - 1])


def planned_recording(plan: Trajectory) -> Recording:
    rows = thinned(plan.t)
    tau, force = (values.take(rows, axis=0, mode="clip") for values in (plan.tau, plan.force))
    return Recording("plan", plan.t[rows] - plan.t[0], plan.q[rows], plan.v[rows], tau, force)
