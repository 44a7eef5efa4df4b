"""The QP of Di Carlo et al.'s convex MPC (IROS 2018): the robot as one rigid body, pushed by its standing feet.

The state is attitude, position, angular velocity and velocity. The attitude is a rotation vector from the reference's,
where the original has Euler angles and assumes a level trunk, so that it can fly flips too.
"""

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.interpolation import interpolated
from runtime.description import Description
from runtime.library import Library
from runtime.settings import Settings

MOST_FORCE = 2.0  # body weights, on one foot
ALONG, ACROSS = 1.0, 0.5  # of the friction coefficient: along the planned shear, and across it
_FAR = 1e6


class RigidBodyQp:
    def __init__(self, library: Library, plan: Description, settings: Settings) -> None:
        self._library, self._plan, units = library, plan, plan.units
        self._dt = 1 / settings.convex_hz
        self._steps = max(1, round(settings.convex_horizon / self._dt))
        tolerances = [
            settings.convex_attitude,
            settings.convex_position * units.length,
            settings.convex_spin / units.time,
            settings.convex_speed * units.speed,
        ]
        self._weights = np.tile(np.repeat(tolerances, 3), self._steps) ** -1.0
        self._force_weight = settings.convex_force**-2
        self._tabulate_reference()

    def _tabulate_reference(self) -> None:
        library = self._library
        segments, stages = library.tables["segments"], library.tables["stages"]
        knots, body = segments["power"][:, 0], library.ffi.new("kinematics_t *")
        self._times, self._stance, self._axes = segments["start"], stages["stance"] > 0, stages["axes"].astype(float)
        self._feet, self._targets = np.empty((len(knots), 4, 3)), np.empty((len(knots), 9))
        turns = np.array([rotations.matrix(pose[3:]) for pose in knots["pose"]])
        self._inverse_inertia = turns @ np.linalg.inv(self._plan.inertia) @ turns.swapaxes(1, 2)
        for k, knot in enumerate(knots):
            q, v = np.append(knot["pose"], knot["q"]), np.append(knot["twist"], knot["qd"])
            library.c.capriole_kinematics(library.pointer(q), library.pointer(v), body)
            self._feet[k] = library.view(body.foot)
            self._targets[k] = [*body.com, *turns[k] @ v[3:6], *knot["momentum"][:3] / self._plan.mass]

    def forces(self, state: Array, feet: Array, down: Array, clock: float, end: float) -> Array | None:
        """4 × 3, in world axes, or None if the solve fails. `down` marks the feet that stand now, at `feet`."""
        dt, weight = self._dt, self._plan.units.force
        times = np.minimum(clock + dt * np.arange(1, 2 * self._steps + 1) / 2, end + 1e-6)  # each step's middle and end
        middles = self._times.searchsorted(times[::2], "right") - 1
        stance = self._stance[middles]
        stance[0] = down
        staying = np.logical_and.accumulate(stance)
        targets = interpolated(times, self._times, self._targets)

        size = 3 * int(stance.sum())
        free, reach, column = state.copy(), np.zeros((12, size)), 0
        errors, gains = [], []
        for i, k in enumerate(middles):
            centre, push = targets[2 * i, :3], np.zeros((6, size))
            for leg in np.flatnonzero(stance[i]):
                arm, axes = (feet if staying[i, leg] else self._feet[k])[leg] - centre, self._axes[k, leg]
                push[:3, column : column + 3] = weight * self._inverse_inertia[k] @ np.cross(arm, axes).T
                push[3:, column : column + 3] = weight / self._plan.mass * axes.T
                column += 3
            fall = np.array([0, 0, 0, 0, 0, -self._plan.gravity * dt])
            free = np.concatenate([free[:6] + dt * (free[6:] + fall / 2), free[6:] + fall])
            free[:3] -= dt * targets[2 * i, 3:6]
            reach = np.vstack([reach[:6] + dt * (reach[6:] + dt / 2 * push), reach[6:] + dt * push])
            errors.append(free - np.append(np.zeros(3), targets[2 * i + 1]))
            gains.append(reach)

        solution = self._minimise(self._weights[:, None] * np.vstack(gains), self._weights * np.concatenate(errors))
        if solution is None:
            return None
        forces = np.zeros((4, 3))
        for index, leg in enumerate(np.flatnonzero(down)):
            forces[leg] = weight * solution[3 * index : 3 * index + 3] @ self._axes[middles[0], leg]
        return forces

    def _minimise(self, gain: Array, error: Array) -> Array | None:
        """‖gain f + error‖² + α ‖f‖², with each force, in its contact axes, inside its pyramid."""
        size, mu, library = gain.shape[1], self._plan.friction, self._library
        along, across = ALONG * mu, ACROSS * mu
        pyramid = np.array([[1, 0, along], [-1, 0, along], [0, 1, across], [0, -1, across], [0, 0, 1]])
        rows, solution = np.kron(np.eye(size // 3), pyramid), np.zeros(size)
        lower, upper = np.zeros(len(rows)), np.tile([_FAR, _FAR, _FAR, _FAR, MOST_FORCE], size // 3)
        arrays = (gain.T @ gain + self._force_weight * np.eye(size), gain.T @ error, rows, lower, upper, solution)
        status = library.c.capriole_dense_qp(size, len(rows), *map(library.pointer, arrays))
        return solution if status == library.c.CAPRIOLE_SOLVED and np.isfinite(solution).all() else None
