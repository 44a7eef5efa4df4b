"""The checks that stay on during acrobatics. Each gives the reason to stop, or None."""

import math

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import JOINTS
from firmware_bridge.messages import Sensors
from runtime.description import Description
from runtime.signals import Signals

# To start a motion
START_ANGLE = 0.15  # rad, at any joint
START_TILT = math.radians(10)
UNEVEN_START = 0.06  # leg lengths between the highest foot and the lowest, at which the ground is to blame
START_RATE = 1.0  # rad/s, at any joint
START_TRUNK_RATE = 0.3  # rad/s

# To go on with it
TILT_DEPARTURE = math.radians(60)
ATTITUDE_DEPARTURE = math.radians(90)  # wider, since a robot that only faces the wrong way can still land
POSITION_DEPARTURE = 1.5  # leg lengths
JOINT_DEPARTURE = 1.5  # rad
LARGEST_COMMAND = 1e9  # of all its values as one vector


def wrong_start(sensors: Sensors, signals: Signals, plan: Description) -> str | None:
    off = np.abs(sensors.q - plan.start[7:])
    if off.max() > START_ANGLE and (ground := _wrong_ground(signals, plan)):
        return ground
    if off.max() > START_ANGLE:
        return (
            f"{JOINTS[off.argmax()]} is {off.max():.2f} rad from the plan's first pose; free the leg, or check its zero"
        )
    turn = rotations.multiply(plan.start[3:7], rotations.conjugate(rotations.from_wxyz(sensors.quat_wxyz)))
    if plan.gravity and (tilt := rotations.tilt(turn)) > START_TILT:
        return (
            f"the trunk is tilted {math.degrees(tilt):.0f}° from the plan's first pose; stand it on the planned ground"
        )
    if np.abs(sensors.qd).max() > START_RATE or np.linalg.norm(sensors.omega_body) > START_TRUNK_RATE:
        return "the robot is still moving; let it come to rest"
    return None


def _wrong_ground(signals: Signals, plan: Description) -> str | None:
    """On a slope or a step the legs cannot take the plan's first pose, whatever their encoders' zeros."""
    if not plan.first or not plan.gravity:
        return None
    planned = np.array(plan.first.feet)
    heights = signals.view(signals.state.body.foot)[:, 2] - planned[:, 2]
    if np.ptp(heights) < UNEVEN_START * plan.units.length:
        return None
    basis = np.column_stack([planned[:, :2], np.ones(4)])
    plane = np.linalg.lstsq(basis, heights)[0]
    if np.abs(basis @ plane - heights).max() < np.ptp(heights) / 8:
        slope = math.degrees(math.atan(math.hypot(*plane[:2])))
        return f"the ground under the feet slopes by {slope:.0f}° from the plan's; go to ground like the plan's"
    return (
        f"the feet are {100 * np.ptp(heights):.0f} cm from the plan's heights; go to ground like the plan's, or on "
        "such ground check the motors and the joints' zeros"
    )


class TrackingCheck:
    """How far the robot is from the reference. The tests are written so that NaN fails them."""

    def __init__(self, signals: Signals) -> None:
        self._robot, self._sizes = signals.robot, signals.numbers(signals.feedback.departure)
        self._q, self._q_ref = signals.view(signals.state.q)[7:], signals.view(signals.reference.now.q)

    def too_large(self) -> str | None:
        tilt, angle, distance, joint = self._sizes.tolist()
        if not tilt < TILT_DEPARTURE:
            return f"the trunk is tilted {math.degrees(tilt):.0f}° from the plan"
        if not angle < ATTITUDE_DEPARTURE:
            return f"the trunk is turned {math.degrees(angle):.0f}° from the plan"
        # With no ground to push on, position can be neither known nor corrected.
        if not distance < (POSITION_DEPARTURE * self._robot.length if self._robot.gravity else math.inf):
            return f"the trunk is {distance:.2f} m from the plan"
        if not joint < JOINT_DEPARTURE:
            return f"{JOINTS[np.abs(self._q - self._q_ref).argmax()]} is {joint:.1f} rad from the plan"
        return None
