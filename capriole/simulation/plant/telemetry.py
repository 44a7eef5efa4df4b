"""What the stock software would publish beside the relay."""

from typing import Any

import numpy as np
import pinocchio as pin

from capriole.simulation.plant.native import ffi
from firmware_bridge.messages import Sensors
from firmware_bridge.mini_cheetah.stock_messages import IMU, LEG_DATA
from robots.robot import Robot


class StockTelemetry:
    def __init__(self, robot: Robot) -> None:
        self._robot, self._data = robot, robot.model.createData()
        self._pivots = robot.stand_points[:, 0]

    def messages(self, sensors: Sensors, drive: Any) -> list[tuple[str, bytes]]:
        """Channel and bytes, for these measurements and the `guard_drive` in force."""
        model, data = self._robot.model, self._data
        at_origin = np.concatenate([[0, 0, 0, 0, 0, 0, 1], sensors.q])
        pin.forwardKinematics(model, data, at_origin, np.concatenate([np.zeros(6), sensors.qd]))
        feet = self._robot.foot_frames
        p = [pin.updateFramePlacement(model, data, foot).translation for foot in feet] - self._pivots
        v = [pin.getFrameVelocity(model, data, foot, pin.LOCAL_WORLD_ALIGNED).linear for foot in feet]
        law = np.frombuffer(ffi().buffer(ffi().addressof(drive)), np.float32)
        tau_ff, q_des, qd_des, kp, kd = law.reshape(5, 12)
        tau_est = tau_ff + kp * (q_des - sensors.q) + kd * (qd_des - sensors.qd)
        imu = IMU.encode(
            quat=sensors.quat_wxyz,
            rpy=pin.rpy.matrixToRpy(pin.Quaternion(*sensors.quat_wxyz).matrix()),
            omega=sensors.omega_body,
            acc=sensors.acc_body,
            good_packets=sensors.sequence,
            bad_packets=0,
        )
        legs = LEG_DATA.encode(q=sensors.q, qd=sensors.qd, p=p.ravel(), v=np.ravel(v), tau_est=tau_est)
        return [(IMU.channel, imu), (LEG_DATA.channel, legs)]
