"""A user's controller in the runtime's place, from the moment that the robot stands ready."""

from collections.abc import Callable

import numpy as np

from capriole.drive import Sensors, drive_rows
from capriole_common.conventions import Array
from firmware_bridge import messages

Policy = Callable[[Sensors, float], object]  # the sensors and the time since the motion's start → a Drive


class OwnController:
    """It goes on from the runtime's `last` command, so that it meets the same guard, delays and losses."""

    def __init__(self, policy: Policy, last: messages.Command, landing_pose: Array) -> None:
        self._policy, self._last, self._landing_pose = policy, last, landing_pose
        self._start_us: int | None = None
        if callable(reset := getattr(policy, "reset", None)):
            reset()

    def answer(self, data: bytes) -> tuple[bytes, messages.Status]:
        """The command for a sensor message, and the status that a runtime would give."""
        sensors = messages.Sensors.decode(data)
        if self._start_us is None:
            self._start_us = sensors.time_us
        time = 1e-6 * (sensors.time_us - self._start_us)
        attitude = np.roll(sensors.quat_wxyz, -1)
        joints = np.vstack([drive_rows(self._policy(Sensors.unpack(sensors.values), time)), self._landing_pose])
        self._last = self._last._replace(
            sequence=self._last.sequence + 1, sensor_time_us=sensors.time_us, joints=joints
        )
        return self._last.encode(), messages.Status(
            sensors.time_us, "EXECUTE", time, 0, 0, (0, 0, 0, *attitude, 0, 0, 0)
        )
