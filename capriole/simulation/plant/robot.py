"""The simulated robot as the runtime meets it: sensor messages out, command messages in."""

import heapq
import itertools
from collections.abc import Iterator
from typing import Any

import mujoco
import numpy as np

from capriole.simulation.plant.model import Parts
from capriole.simulation.plant.physics import Plant
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.plant.sensors import SensorModel
from capriole_common.conventions import Array
from firmware_bridge.guard.binding import Guard
from firmware_bridge.messages import TICK_US, answered_time
from robots.robot import Robot
from robots.terrain import Terrain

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
        noise, losses, build, self.chance = np.random.default_rng(scenario.seed).spawn(4)
        self._is_lost = itertools.chain.from_iterable(_losses(losses, scenario.packet_loss)).__next__
        self.guard = Guard(robot, session=int(noise.integers(1, 2**63)))
        self.plant = Plant(model, robot, terrain, scenario, start, build, parts or Parts.of_ours(model))
        self._sensors = SensorModel(self.plant, robot, scenario, noise)
        # The guard sees only the whole ticks of the delay that lie before it.
        delay_us = round(1000 * scenario.delay_ms)
        self._delay_us = max(delay_us - _BEYOND_GUARD_US, min(delay_us, TICK_US)) // TICK_US * TICK_US
        self.plant.set_timing(self.guard.limits.kd_max, 1e-6 * (delay_us - self._delay_us))
        self.held = False  # True: the trunk stays where it is, as if on a rig
        self._in_transit: list[tuple[int, int, bytes]] = []
        self._arrivals = itertools.count()
        self.time_us = 0
        self.estop = False  # the radio's switch
        self.drive: Any = None  # the guard's last output

    def sense(self) -> bytes | None:
        """This tick's message, or None if it is lost."""
        message = self.guard.sense(self._sensors.measure(), self.time_us)
        return None if self._is_lost() else message

    def receive(self, data: bytes) -> None:
        if self._is_lost():
            return
        answered = answered_time(data)
        sent_us = self.time_us if answered is None else min(answered, self.time_us)
        heapq.heappush(self._in_transit, (max(sent_us + self._delay_us, self.time_us), next(self._arrivals), data))

    def advance(self) -> None:
        while self._in_transit and self._in_transit[0][0] <= self.time_us:
            self.guard.receive(heapq.heappop(self._in_transit)[2], self.time_us)
        if self.estop:
            self.guard.estop()
        self.drive = self.guard.step(self.time_us)
        self.plant.command(self.drive)
        self.plant.advance(self.held)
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
