"""The dynamics to first order and Crocoddyl's costs to second, about an iterate."""

import numpy as np

from capriole_common.conventions import Array
from offline.wholebody.rows import COLUMNS, IMPULSES, INPUT, STATE, TWIST, WIDTH
from offline.wholebody.shooting import NO_TORQUE, Shooter, Shots

_BATCH = 24  # intervals at a time, so that their matrices stay in the processor's cache
_SKEW = np.cross(np.eye(3)[:, None], np.eye(3)).swapaxes(1, 2).reshape(3, 9)  # v @ _SKEW is v's cross-product matrix


class Linearisation:
    """The arrays of a `riccati.Quadratic`, in each knot's own step. They are allocated once, and rewritten."""

    def __init__(self, shooter: Shooter) -> None:
        n = shooter.grid.intervals
        self.shooter = shooter
        self._shots: Shots | None = None
        self.hessian, self.gradient = np.zeros((n + 1, WIDTH, WIDTH)), np.zeros((n + 1, WIDTH))
        self.following, self.outputs = np.zeros((n, 36, WIDTH)), np.zeros((n, COLUMNS - WIDTH, WIDTH))

    def about(self, shots: Shots) -> "Linearisation":
        if shots is self._shots:
            return self
        self._shots, n = shots, len(shots.tau)
        for first in range(0, n, _BATCH):
            self._intervals(shots, slice(first, min(first + _BATCH, n)))
        for knot, impact in self.shooter.impacts.items():
            impact.model.calc(impact.data, shots.end[knot - 1], NO_TORQUE)
            impact.model.calcDiff(impact.data, shots.end[knot - 1], NO_TORQUE)
            struck, arrival = IMPULSES[self.shooter.grid.contact[knot]].ravel() - WIDTH, self.following[knot - 1]
            self.outputs[knot - 1, struck] = impact.data.df_dx[: len(struck)] @ arrival
            self.following[knot - 1] = impact.data.Fx @ arrival
        # In flight the trunk's next twist is whatever conserves the momentum.
        flying = self.shooter.flying
        self.following[flying[:, None], TWIST] = 0
        after = shots.momentum_slope[flying + 1]
        lacking = -after @ self.following[flying]
        lacking[..., STATE] += shots.momentum_slope[flying]
        self.following[flying[:, None], TWIST] = np.linalg.inv(after[..., TWIST]) @ lacking
        return self

    def _intervals(self, shots: Shots, span: slice) -> None:
        """Differentiate once, at the middle of each interval, and carry the result to its ends."""
        shooter, h = self.shooter, self.shooter.grid.steps[span, None]
        flow, force = np.zeros((len(h), 36, WIDTH)), np.zeros((len(h), 12, WIDTH))
        curvature, slope, effort = np.empty((len(h), 36, 36)), np.empty((len(h), WIDTH)), np.empty((len(h), 12, 12))
        for i, knot in enumerate(range(span.start, span.stop)):
            stance, middle = shooter.stances[knot], shots.middle[knot]
            data, applied = stance.middle_data, shooter.generalised_force(knot, shots.tau[knot])
            stance.aim(shooter.references[knot])
            stance.middle.calc(data, middle, applied)
            stance.middle.calcDiff(data, middle, applied)
            curvature[i], effort[i], slope[i, STATE], slope[i, INPUT] = data.Lxx, data.Luu[6:, 6:], data.Lx, data.Lu[6:]
            flow[i, 18:, STATE], flow[i, 18:, INPUT] = data.Fx, data.Fu[:, 6:]
            if count := len(rows := stance.force_rows):
                force[i, rows, STATE], force[i, rows, INPUT] = data.df_dx[:count], data.df_du[:count, 6:]
        # A step in the pose is taken in the moving trunk's axes.
        linear, angular = (shots.middle[span, 19:25].reshape(-1, 2, 3) @ _SKEW).reshape(-1, 2, 3, 3).swapaxes(0, 1)
        flow[:, :3, :3], flow[:, :3, 3:6], flow[:, 3:6, 3:6], flow[:, :18, 18:36] = (
            -angular,
            -linear,
            -angular,
            np.eye(18),
        )

        # Half an interval of the linearised flow, exp(h/2 · ∂ẋ/∂z), takes the knot's step to the middle.
        flow *= h[..., None] / 2
        to_middle = flow + flow[..., STATE] @ (flow + flow[..., STATE] @ flow * (1 / 3)) * 0.5
        to_middle[:, range(36), range(36)] += 1
        following, outputs = _chain(to_middle, to_middle, self.following[span]), self.outputs[span]
        outputs[:, :12], outputs[:, 12:24], outputs[:, 48:] = following[:, 24:], force, to_middle[:, :18]
        _chain(force, following, outputs[:, 24:36])

        curvature *= h[..., None]
        np.matmul(to_middle.swapaxes(1, 2), curvature @ to_middle, out=self.hessian[span])
        self.hessian[span, INPUT, INPUT] += effort * h[..., None]
        _chain((slope * h)[:, None], to_middle, self.gradient[span, None])


def _chain(later: Array, earlier: Array, out: Array) -> Array:
    """Slopes in a later state and the torque, through that state's own slopes in the knot's step."""
    np.matmul(later[..., STATE], earlier, out=out)
    out[..., INPUT] += later[..., INPUT]
    return out
