"""One simulated robot, watched: it moves the floor and shoves the robot on cue, and records the ground truth."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import islice

import numpy as np

from capriole.simulation.plant.robot import RECORDED_OUTPUTS
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.run import Strike, Truth
from capriole.simulation.world import World
from capriole_common.conventions import Array
from firmware_bridge.messages import TICK_US
from runtime.interface import State

SETTLE = 1.5  # s that a trial goes on past the plan's end
PUSH_TIME = 0.1  # s
_HINDSIGHT = 500  # ticks: in real time, word of the motion's start comes after it


class Trial:
    def __init__(self, world: World, scenario: Scenario, lying: bool = False, settle: float = SETTLE) -> None:
        self.robot = world.spawn(scenario, lying)
        self._world, self._located = world, bool(scenario.pose_hz) and not world.terrain.is_flat
        self.start_us: int | None = None
        self._landing_height, self._apex = scenario.landing_height, world.first_apex
        self._plan, self._terrain, self.robot.held = world.plan, world.terrain, not world.starts_standing
        self._push_at, bearing = self.robot.chance.uniform(0, [world.plan.duration, 2 * np.pi])
        self._push = scenario.push_m_s / PUSH_TIME * np.array([np.cos(bearing), np.sin(bearing), 0])
        self._pushing, self._encoder_lag = False, 1e3 * scenario.encoder_lag_ms / TICK_US  # in ticks
        self.length = world.plan.duration + settle
        self._ticks: deque[bytes] = deque(maxlen=_HINDSIGHT)  # the robot's records

    def begin(self, time_us: int) -> None:
        """The motion starts at this time on the robot's clock. Only the first call counts."""
        if self.start_us is None:
            self.start_us = time_us
            self._ticks = deque(self._recent((self.robot.time_us - time_us) // TICK_US))
            if self.robot.held:
                self.robot.release(self._plan.q[0], self._plan.v[0])

    @property
    def time(self) -> float:
        """Since the motion's start."""
        return -np.inf if self.start_us is None else 1e-6 * (self.robot.time_us - self.start_us)

    @property
    def finished(self) -> bool:
        return self.time >= self.length - 1e-9

    def advance(self, plan_time: float | None = None) -> None:
        """`plan_time` is the runtime's clock, where that is known and is following the plan."""
        robot, plant = self.robot, self.robot.plant
        time = self.time
        if time >= self._apex and plant.ground_shift != self._landing_height:
            plant.shift_ground(self._landing_height)
        if self._pushing != (0 <= time - self._push_at < PUSH_TIME):
            self._pushing = not self._pushing
            plant.push(self._pushing * self._push)
        if (force := self._world.learned_force(self._plan, time if plan_time is None else plan_time)) is not None:
            plant.exert(force)
        robot.advance()
        self._ticks.append(robot.record[:])

    def _recent(self, ticks: int) -> list[bytes]:
        return list(islice(reversed(self._ticks), max(ticks, 0)))[::-1]

    def _rows(self, records: Iterable[bytes]) -> Array:
        return np.frombuffer(bytearray().join(records)).reshape(-1, len(self.robot.record) // 8)

    def recent_speeds(self, seconds: float) -> Array:
        """The rows of `Truth.v` for that much of the past."""
        return self.robot.plant.states(self._rows(self._recent(round(1e6 * seconds / TICK_US))))[1]

    def true_state(self, sensors: object) -> State:
        """An estimator that cannot be wrong. Its state is as old as the encoders' values, as any estimate is."""
        plant, ticks = self.robot.plant, math.ceil(self._encoder_lag)
        rows = self._rows(self._recent(max(ticks, 1)))
        ages = np.arange(len(rows), -1, -1)
        weights = np.maximum(1 - np.abs(ages - min(self._encoder_lag, len(rows))), 0)
        q, v = (weights @ np.vstack(both) for both in zip(plant.states(rows), plant.state(), strict=True))
        forces = rows[-1:, -RECORDED_OUTPUTS:][:, 12:24]
        return State(q, v, np.asarray(forces.reshape(-1, 4, 3).any(axis=(0, 2))))

    def truth(self) -> Truth:
        """From the motion's start, or the last second if it never started."""
        plant, rows = self.robot.plant, self._rows(self._ticks)
        q, v = (np.vstack(both) for both in zip(plant.states(rows), plant.state(), strict=True))
        torques, forces, struck, faults = np.split(rows[:, -RECORDED_OUTPUTS:], [12, 24, 25], axis=1)
        t, strikes = 1e-6 * TICK_US * np.arange(len(q)), np.flatnonzero(struck >= 0)[:1]
        return Truth(
            t=t,
            q=q,
            v=v,
            tau=torques.copy(),
            force=forces.reshape(-1, 4, 3).copy(),
            started=self.start_us is not None,
            strike=next((Strike(float(t[tick]), *plant.part(int(struck[tick, 0]))) for tick in strikes), None),
            guard_faults=int(np.bitwise_or.reduce(faults.astype(int), axis=None)),
            ground_shift=float(self.robot.plant.ground_shift),
            terrain_heading=plant.terrain_heading if self._located else None,
            ground_rise=self.robot.plant.ground_over(self._terrain),
        )
