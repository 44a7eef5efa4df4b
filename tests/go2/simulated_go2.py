"""A simulated Go2 whose end of the wire is Unitree's own Python SDK. Make one only inside a private network.

Its clock waits for the relay and the runtime, so a busy computer changes nothing.
"""

import gc
import json
import socket
import struct
import threading
import time

from cyclonedds.qos import Policy, Qos
from unitree_sdk2py.core.channel import ChannelFactory, ChannelFactoryInitialize, ChannelPublisher, ChannelSubscriber
from unitree_sdk2py.idl.default import unitree_go_msg_dds__LowCmd_, unitree_go_msg_dds__LowState_
from unitree_sdk2py.idl.unitree_go.msg.dds_ import LowCmd_, LowState_
from unitree_sdk2py.rpc.server import Server
from unitree_sdk2py.utils.crc import CRC

from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.trial import Trial
from firmware_bridge.link import ROBOT_BUS, Link
from firmware_bridge.messages import SENSORS_CHANNEL, STATUS_CHANNEL, GuardState, Sensors, Status

PATIENCE = 90  # s on the wall clock
_FIELDS = {"tau_ff": "tau", "q_des": "q", "qd_des": "dq", "kp": "kp", "kd": "kd"}


class SimulatedGo2:
    """It stands in for the simulated robot's guard, which is now in the relay. Set its attributes to inject faults."""

    def __init__(self, world, lying=True, interface="lo", scenario=None):
        assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
        gc.freeze()  # on a busy computer a full collection outlasts the second for which the runtime waits
        ChannelFactoryInitialize(1 if interface == "lo" else 0, interface)
        self.interface, self.unfilled = interface, ()  # the fields that it leaves at zero, as Unitree's simulators do
        self.trial = Trial(world, scenario or Scenario(), lying=lying, settle=0.8)
        self.trial.robot.remove_guard()
        self.built_in, self.releases = "mcf", 0
        self.remote, self.button_b, self.second_sender, self.wrong_crc = True, False, False, False
        self.idle_remote_is_silent, self.button_r1, self.mute = False, False, False
        self.sticks, self.button_l1, self.button_x = (0, 0, 0), False, False  # left x, right x and left y
        self.temperature, self.battery_v, self.foot_sensors = 35, 29.0, True  # that of the last knee
        self.bit_flag, self.battery_status, self.charge = 0x04, 8, 80
        self.motor_mode, self.motor_error = 1, 0  # of the last knee
        self.command, self.commands, self.driving_commands, self.bad_commands = None, 0, 0, 0
        self.sensors, self.mode, self.states = None, None, []

        self._crc, self._state, self._commanded = CRC(), unitree_go_msg_dds__LowState_(), threading.Event()
        self._bus = Link(ROBOT_BUS, [SENSORS_CHANNEL, STATUS_CHANNEL])
        self._relay_heard = self._runtime_heard = False
        self._states = ChannelPublisher("rt/lowstate", LowState_)
        self._states.Init()
        # A write that is also delivered to a listener of this process can deadlock the SDK.
        factory = ChannelFactory()
        self._rival = factory.CreateChannel("rt/lowcmd", LowCmd_)
        self._rival.SetWriter(Qos(Policy.IgnoreLocal.Participant))
        self._commands = ChannelSubscriber("rt/lowcmd", LowCmd_)
        self._commands.Init(self._on_command)
        self._switcher = Server("motion_switcher")
        self._switcher._RegistHandler(1001, lambda _: (0, json.dumps({"form": "0", "name": self.built_in})), False)
        self._switcher._RegistHandler(1003, self._release, False)
        self._switcher.Start()

    def _release(self, parameter):
        self.built_in, self.releases = "", self.releases + 1
        return 0, ""

    def _on_command(self, command):
        self.bad_commands += command.crc != self._crc.Crc(command)
        self.command, self.commands = command, self.commands + 1
        self.driving_commands += any(motor.kp or motor.tau or motor.dq for motor in command.motor_cmd[:12])
        self._commanded.set()

    def sense(self, values, now_us):
        if self.mute:
            time.sleep(0.002)
            return
        state, values = self._state, values.tolist()
        for j, motor in enumerate(state.motor_state[:12]):
            motor.q, motor.dq, motor.temperature = values[j], values[12 + j], self.temperature if j == 11 else 30
            motor.mode, motor.reserve[0] = (self.motor_mode, self.motor_error) if j == 11 else (1, 0)
            motor.tau_est = float(self.trial.robot.plant.torque[j])
        state.bit_flag, state.bms_state.status, state.power_a = self.bit_flag, self.battery_status, 4.5
        imu = state.imu_state
        imu.quaternion, imu.gyroscope, imu.accelerometer = values[24:28], values[28:31], values[31:]
        forces = self.trial.robot.plant.foot_force[:, 2].clip(0, 1000)
        state.foot_force = [self.foot_sensors * (15 + int(force)) for force in forces]
        buttons = [self.button_r1 + 2 * self.button_l1, 2 * self.button_b + 4 * self.button_x]
        heard = self.remote and (any(buttons) or not self.idle_remote_is_silent)
        state.wireless_remote = [0x55, 0x51, *buttons, *struct.pack("<2f8xf16x", *self.sticks)] if heard else [0] * 40
        state.tick, state.power_v, state.bms_state.soc = now_us // 1000, self.battery_v, self.charge
        if "health" in self.unfilled:
            state.power_v = state.bms_state.soc = 0
            for motor in state.motor_state:
                motor.temperature = 0
        state.tick *= "tick" not in self.unfilled
        state.crc = 0 if "crc" in self.unfilled else self._crc.Crc(state) ^ self.wrong_crc
        self._commanded.clear()
        self._states.Write(state)
        if self.second_sender and now_us % 20_000 == 0:
            self._rival.Write(unitree_go_msg_dds__LowCmd_())
        self._wait_for_answers()

    def _wait_for_answers(self):
        """From whichever of the relay and the runtime answered the last state."""
        awaited = {SENSORS_CHANNEL: self._relay_heard, STATUS_CHANNEL: self._runtime_heard}
        heard, deadline = set(), time.monotonic() + (0.3 if any(awaited.values()) and not self.wrong_crc else 0.002)
        while time.monotonic() < deadline:
            for channel, data in self._bus.receive(0.002):
                heard.add(channel)
                if channel == SENSORS_CHANNEL:
                    self.sensors = Sensors.decode(data)
                    self.states += [self.state] * (self.states[-1:] != [self.state])
                else:
                    self.mode = Status.decode(data).mode
                    if self.mode == "EXECUTE":
                        self.trial.begin(self.trial.robot.time_us)
            if heard and all(channel in heard for channel, expected in awaited.items() if expected):
                break
        self._relay_heard, self._runtime_heard = SENSORS_CHANNEL in heard, STATUS_CHANNEL in heard
        if self._relay_heard and self.state is not GuardState.PASSIVE:
            self._commanded.wait(0.3)

    @property
    def state(self):
        return self.sensors and GuardState(self.sensors.state)

    @property
    def is_damped(self):
        return all((motor.kp, motor.tau, motor.dq, motor.kd) == (0, 0, 0, 3) for motor in self.command.motor_cmd[:12])

    def _drive_motors(self):
        """The motors keep their last command, as we must assume that the real ones do."""
        for ours, theirs in _FIELDS.items() if self.command else ():
            setattr(self.trial.robot.drive, ours, [getattr(motor, theirs) for motor in self.command.motor_cmd[:12]])

    def run_until(self, done, seconds=20):
        deadline = time.monotonic() + PATIENCE
        for _ in range(round(500 * seconds)):
            if done():
                return
            if time.monotonic() > deadline:
                break
            self.sense(self.trial.robot.measure(), self.trial.robot.time_us)
            self._drive_motors()
            self.trial.advance()
        raise AssertionError(
            f"still waiting, in mode {self.mode} with the guard {self.state!r}, at {self.trial.robot.time_us} µs"
        )

    def run_for(self, seconds):
        end_us = self.trial.robot.time_us + 1e6 * seconds
        self.run_until(lambda: self.trial.robot.time_us >= end_us, seconds + 1)
