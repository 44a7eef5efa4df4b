"""One simulated robot, watched: it moves the floor and shoves the robot on cue, and records the ground truth."""

from collections import deque
from itertools import islice

import numpy as np

from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.run import Truth
from capriole.simulation.world import World
from capriole_common.conventions import Array
from firmware_bridge.messages import TICK_US

SETTLE = 1.5  # s that a trial goes on past the plan's end
PUSH_TIME = 0.1  # s
_HINDSIGHT = 500  # ticks: in real time, word of the motion's start comes after it


class Trial:
    def __init__(self, world: World, scenario: Scenario, lying: bool = False, settle: float = SETTLE) -> None:
        self.robot = world.spawn(scenario, lying)
        self.start_us: int | None = None
        self._landing_height, self._apex = scenario.landing_height, world.first_apex
        self._plan, self._terrain, self.robot.held = world.plan, world.terrain, not world.starts_standing
        self._push_at, bearing = self.robot.chance.uniform(0, [world.plan.duration, 2 * np.pi])
        self._push = scenario.push_m_s / PUSH_TIME * np.array([np.cos(bearing), np.sin(bearing), 0])
        self._pushing = False
        self.length = world.plan.duration + settle
        self._ticks: deque[tuple[int, bytes, bytes, str | None, int]] = deque(maxlen=_HINDSIGHT)

    def begin(self, time_us: int) -> None:
        """The motion starts at this time on the robot's clock. Only the first call counts."""
        if self.start_us is None:
            self.start_us = time_us
            self._ticks = deque(tick for tick in self._ticks if tick[0] >= time_us)
            if self.robot.held:
                self.robot.release(self._plan.q[0], self._plan.v[0])

    @property
    def time(self) -> float:
        """Since the motion's start."""
        return -np.inf if self.start_us is None else 1e-6 * (self.robot.time_us - self.start_us)

    @property
    def finished(self) -> bool:
        return self.time >= self.length - 1e-9

    def advance(self) -> None:
        robot, plant = self.robot, self.robot.plant
        time = self.time
        if time >= self._apex and plant.ground_shift != self._landing_height:
            plant.shift_ground(self._landing_height)
        if self._pushing != (0 <= time - self._push_at < PUSH_TIME):
            self._pushing = not self._pushing
            plant.push(self._pushing * self._push)
        time_us, state = robot.time_us, plant.snapshot()
        robot.advance()
        self._ticks.append((time_us, state, plant.outputs(), plant.struck, robot.guard.faults))

    def recent_speeds(self, seconds: float) -> Array:
        """The rows of `Truth.v` for that much of the past."""
        ticks = islice(reversed(self._ticks), round(1e6 * seconds / TICK_US))
        return self.robot.plant.states([tick[1] for tick in ticks])[1]

    def truth(self) -> Truth:
        """From the motion's start, or the last second if it never started."""
        _, states, outputs, struck, faults = zip(*self._ticks, strict=True)
        torques, forces = np.split(np.frombuffer(bytearray().join(outputs)).reshape(-1, 24), 2, axis=1)
        q, v = self.robot.plant.states([*states, self.robot.plant.snapshot()])
        t = 1e-6 * TICK_US * np.arange(len(q))
        return Truth(
            t=t,
            q=q,
            v=v,
            tau=torques,
            force=forces.reshape(-1, 4, 3),
            started=self.start_us is not None,
            strike=next(((float(time), part) for time, part in zip(t, struck, strict=False) if part), None),
            guard_faults=int(np.bitwise_or.reduce([*set(faults)])),
            ground_shift=float(self.robot.plant.ground_shift),
            ground_rise=self.robot.plant.ground_over(self._terrain),
        )
