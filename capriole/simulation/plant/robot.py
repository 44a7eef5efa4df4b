"""The simulated robot as the runtime meets it: sensor messages out, command messages in."""

import itertools
from collections.abc import Callable, Iterator

import mujoco
import numpy as np

from capriole.simulation.plant.model import Parts
from capriole.simulation.plant.native import ffi, simulator_library
from capriole.simulation.plant.physics import Plant
from capriole.simulation.plant.pose_sensor import PoseSensor
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.plant.sensors import SensorModel
from capriole_common.conventions import Array
from firmware_bridge.guard.binding import Guard
from firmware_bridge.messages import TICK_US
from robots.robot import Robot
from robots.terrain import Terrain

RECORDED_OUTPUTS = 26  # the last values of a tick's record
_BEYOND_GUARD_US = 4000  # of a delay, after its first tick, lie in the SPI thread and the leg boards


class SimulatedRobot:
    """Each tick, call `sense`, then `receive` for each command that has come, then `advance`. It has no clock."""

    def __init__(
        self,
        model: mujoco.MjModel,
        robot: Robot,
        terrain: Terrain,
        scenario: Scenario,
        start: Array,
        parts: Parts | None = None,
    ) -> None:
        biases, losses, build, self.chance = np.random.default_rng(scenario.seed).spawn(4)
        noise = biases
        if scenario.noise_seed:
            noise, losses = np.random.default_rng([scenario.seed, scenario.noise_seed]).spawn(2)
        self._is_lost = itertools.chain.from_iterable(_losses(losses, scenario.packet_loss)).__next__
        self.guard = Guard(robot, session=int(biases.integers(1, 2**63)))
        self.plant = Plant(model, robot, terrain, scenario, start, build, parts or Parts.of_ours(model))
        self._library, self._robot = simulator_library(), ffi().new("simulated_robot *")
        robot_c, plant = self._robot, self.plant
        robot_c.guard, robot_c.legs = self.guard.pointer, plant.legs
        robot_c.model, robot_c.data = (ffi().cast("void *", part._address) for part in (plant.model, plant.data))
        self._sensors = SensorModel(plant, robot, scenario, biases, noise, robot_c.values)
        self.pose_sensor = PoseSensor(plant, scenario) if scenario.pose_hz else None
        self._values, self._message = np.frombuffer(ffi().buffer(robot_c.values)), ffi().buffer(robot_c.message)
        robot_c.record = self._record = ffi().new("double[]", plant.model.nq + plant.model.nv + RECORDED_OUTPUTS)
        self.record = ffi().buffer(self._record)  # of the last tick, as robot.h lays it out
        # The guard sees only the whole ticks of the delay that lie before it.
        delay_us = round(1000 * scenario.delay_ms)
        robot_c.delay_us = max(delay_us - _BEYOND_GUARD_US, min(delay_us, TICK_US)) // TICK_US * TICK_US
        plant.set_timing(self.guard.limits.kd_max, 1e-6 * (delay_us - robot_c.delay_us))
        self.held = False  # True: the trunk stays where it is, as if on a rig
        self.time_us = 0
        self.states_lost = False  # True: no reading reaches the guard, as when a Go2's network drops out
        self.estop = False  # the radio's switch
        self.drive = robot_c.drive  # the guard's last output, as a `guard_drive`
        self.spoil: Callable[[Array], object] | None = None  # it may change each measurement, to inject a fault

    def remove_guard(self) -> None:
        """For a robot whose guard is in a relay. Take each tick's `measure`, and write `drive`."""
        self._robot.guard = ffi().NULL

    def measure(self) -> Array:
        """This tick's values, until the next call."""
        self._sensors.measure()
        if self.spoil:
            self.spoil(self._values)
        return self._values

    def sense(self) -> bytes | None:
        """This tick's message, or None if it is lost."""
        self.measure()
        self._robot.states_lost = self.states_lost
        if self.states_lost or not self._robot.guard:
            return None
        self._library.robot_report(self._robot, self.time_us)
        return None if self._is_lost() else self._message[:]

    def receive(self, data: bytes) -> None:
        if not self._is_lost():
            self._library.robot_receive(self._robot, data, len(data), self.time_us)

    def advance(self) -> None:
        pose = self.plant.data.qpos[:7].copy() if self.held else None
        self._library.robot_advance(self._robot, self.time_us, self.estop)
        if self.held:
            self.plant.data.qpos[:7], self.plant.data.qvel[:6] = pose, 0
        self.time_us += TICK_US

    def release(self, q: Array, v: Array) -> None:
        """Let a held robot go, in this state."""
        self.held = False
        self.plant.place(q, v)
        self._sensors.restart()


def _losses(random: np.random.Generator, chance: float) -> Iterator[list[bool]]:
    """Whether each message is lost. They come in batches, since a call to NumPy costs far more than a draw."""
    while True:
        yield (random.random(1024) < chance).tolist()
