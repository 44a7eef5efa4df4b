"""Default poses, found from a robot's geometry whatever its joints' signs and zeros."""

import itertools

import numpy as np
import pinocchio as pin

from capriole_common.conventions import LEGS, Array


def crouch(model: pin.Model, lower: Array, upper: Array, extension: float, near: Array | None = None) -> Array:
    """Joint angles that put each foot under its hip, `extension` of the leg's length below it.

    Of the solutions inside the joint ranges it takes the one nearest `near`, or else one with the knee behind.
    """
    data = model.createData()
    return np.concatenate([_crouch_leg(model, data, leg, lower, upper, extension, near) for leg in range(4)])


def _crouch_leg(
    model: pin.Model, data: pin.Data, leg: int, lower: Array, upper: Array, extension: float, near: Array | None
) -> Array:
    joints, foot = slice(3 * leg, 3 * leg + 3), model.getFrameId(f"{LEGS[leg]}_foot")
    low, high = lower[joints] + 0.03, upper[joints] - 0.03
    q = pin.neutral(model)

    def points(angles: Array) -> list[Array]:
        q[7:][joints] = angles
        pin.framesForwardKinematics(model, data, q)
        return [body.translation.copy() for body in (data.oMi[3 + 3 * leg], data.oMi[4 + 3 * leg], data.oMf[foot])]

    middle = np.clip(0.0, low, high) if near is None else near[joints]
    hip, knee, toe = points(middle)
    length = np.linalg.norm(knee - hip) + np.linalg.norm(toe - knee)
    target = np.array([hip[0], toe[1], hip[2] - extension * length])
    nudges = itertools.product([0.0], [-1.0, 1.0], [-1.5, 1.5]) if near is None else [(0.0, 0.0, 0.0)]
    solutions = []
    for nudge in nudges:
        angles = np.clip(middle + nudge, low, high)
        for _ in range(60):
            error = target - points(angles)[2]
            jacobian = pin.computeFrameJacobian(model, data, q, foot, pin.LOCAL_WORLD_ALIGNED)[:3, 6:][:, joints]
            step = np.linalg.solve(jacobian.T @ jacobian + 1e-3 * length**2 * np.eye(3), jacobian.T @ error)
            angles, before = np.clip(angles + np.clip(step, -0.3, 0.3), low, high), angles
            if np.abs(angles - before).max() < 1e-12:
                break
        _, knee, toe = points(angles)
        miss = round(float(np.linalg.norm(target - toe) / length), 2)
        solutions.append(((miss, bool(knee[0] > hip[0]), float(np.abs(angles).sum())), angles))
    return min(solutions, key=lambda solution: solution[0])[1]
