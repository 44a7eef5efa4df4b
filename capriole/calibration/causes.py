"""Whether a fit is to be trusted, and if not, what in the logs stands against it."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import JOINTS, Array
from robots.robot import Robot

_POOR_FORCE = 0.1  # of the robot's weight
_POOR_SWING = 0.3, 0.01  # of a swinging joint's torque, and of the weight times the leg's length: it misses by both
_WRONG_SCALE = 0.08  # of gravity
_ALONE = 3.0  # times the other joints' usual miss


@dataclass(frozen=True, eq=False)
class Comparison:
    """Windows × 18: the force and the moment on the trunk, then the joints' torques. NaN where nothing is known."""

    t: Array
    commanded: Array  # what the logged commands give, through the fitted motors
    fitted: Array  # what the logged motion needs, on the fitted robot
    miss_before: Array  # the difference of those two on the robot as it was described
    held_out: Array  # for each window: it was not fitted
    kinds: Array  # of the 18
    felt: float  # what the accelerometer reads at rest, over gravity


def cause_of_misfit(robot: Robot, compared: Comparison, force_error: float) -> str | None:
    """None if the fitted robot explains the logs. A swinging leg is asked first, since it touches nothing."""
    if abs(compared.felt - 1) > _WRONG_SCALE:  # the masses would take it up, and seem to fit
        return f"the accelerometer reads {compared.felt:.2f} of gravity; check its unit, its scale and its mounting"
    misses = compared.fitted - compared.commanded
    joints, swung = _rms(misses[:, 6:]), np.isfinite(misses[:, 6:]).any()
    share, least = _POOR_SWING
    poor = joints > np.maximum(share * _rms(compared.commanded[:, 6:]), least * robot.units.force * robot.leg_length)
    if poor.any():
        worst = int((joints * poor).argmax())
        miss = f"in the air, {JOINTS[worst]}'s torque is missed by {joints[worst]:.2g} N·m"
        if joints[worst] > _ALONE * np.median(joints[joints > 0]):
            return f"{miss}, far more than the other legs'; check that leg's motors, and that it neither rubs nor drags"
        return f"{miss}, and others alike; check that the feet clear the ground, and that no cable or spring holds them"
    if force_error <= _POOR_FORCE * robot.units.force:
        return None
    force = f"the force on the trunk is missed by {force_error:.0f} N"
    if not swung:
        return f"{force}, and no leg swings long enough to show whether the joints are to blame; fly `calibration`"
    when = compared.t[np.nan_to_num(np.linalg.norm(misses[:, :3], axis=1)).argmax()]
    return (
        f"{force}, most at {when:.1f} s, though the swinging legs fit; check that only the feet touched, that no "
        "tether pulled, and the IMU's mounting"
    )


def _rms(values: Array) -> Array:
    """Of each column; 0 where nothing is known."""
    return np.asarray(np.sqrt(np.nansum(values**2, axis=0) / np.isfinite(values).sum(axis=0).clip(1)))
