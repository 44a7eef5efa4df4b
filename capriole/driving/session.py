"""The simulated robot and the runtime in lockstep, for as long as somebody drives. It keeps nothing for each tick."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from capriole.driving.referee import Referee
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.trial import PUSH_TIME
from capriole.simulation.world import World
from capriole_common import rotations
from capriole_common.cache import mark_used
from firmware_bridge.messages import TICK_US
from runtime.logs.format import PLAN_FILE
from runtime.logs.logged_runtime import LoggedRuntime, Sink
from runtime.modes import Mode
from runtime.reference.steering import STILL, Velocity
from runtime.settings import Settings
from trajectories.file import load

Task = Iterator[None]  # it yields before each tick that it needs, so that its caller can draw, or drop it
TICK = 1e-6 * TICK_US
_PATIENCE = 20.0  # s for a request to be carried out
_HANDSHAKE = 0.2  # s for the guard to clear its faults
_TUMBLING, _AT_REST = 5.0, 0.1  # s at most, until the trunk is under this many m/s and rad/s
_SETTLING = 1.0  # s after a script's last word, in which a fall still counts
_WATCH_US = 25 * TICK_US
_UPRIGHT = (Mode.READY, Mode.HOLD, Mode.WALK)


class Session:
    """`folders` are the motions' controllers, by name; `world` is the first one's. `say` tells the operator."""

    def __init__(
        self,
        world: World,
        folders: Mapping[str, Path],
        settings: Settings,
        scenario: Scenario,
        say: Callable[[str], None],
        sink: Sink | None = None,
    ) -> None:
        self.robot = robot = world.spawn(scenario)
        for folder in folders.values():
            mark_used(folder)
        self._logged = LoggedRuntime(
            next(iter(folders.values())),
            settings,
            run_id=1,
            send=lambda channel, data: robot.receive(data),
            sink=sink,
            clock=lambda: robot.time_us,
            notes={"source": "simulated", "scenario": asdict(scenario), **world.plant_record},
            plans=folders,
        )
        self.runtime, self.motions, self._say = self._logged.runtime, list(folders), say
        self.steering: Velocity = STILL  # it holds until it is changed
        self.flown: list[str] = []  # to their ends
        self.referee, self._world = Referee(robot.plant, self.tell), world
        self._plans = {name: load(folder / PLAN_FILE) for name, folder in folders.items()}
        self.falls = self.referee.falls
        self.refusals: list[str] = []
        self.last_said, self.said_at = "", -np.inf  # the last thing that was said
        self._mode, self._motion, self._notices = self.runtime.mode, self.motions[0], 0
        self._take_off = robot.plant.state()[0]  # the configuration in which the last trick began
        self._place = self._start = self._take_off[:2]
        self._distance, self._pushed_until = 0.0, -1

    @property
    def time(self) -> float:
        return 1e-6 * self.robot.time_us

    def step(self) -> None:
        robot = self.robot
        self._logged.steer(*self.steering)
        if robot.pose_sensor and (located := robot.pose_sensor.sense()):
            self._logged.locate(*located)
        if (sensors := robot.sense()) is not None:
            self._logged.tick(sensors)
        if robot.time_us == self._pushed_until:
            robot.plant.push(np.zeros(3))
        along = self.runtime.plan_time if self.runtime.mode is Mode.EXECUTE else -np.inf
        if (force := self._world.learned_force(self._plans[self._motion], along)) is not None:
            robot.plant.exert(force)
        robot.advance()
        self.referee.check_touch(self.time, self.runtime.mode)
        if self.runtime.mode is not self._mode or not robot.time_us % _WATCH_US:
            self._watch()

    def tell(self, text: str) -> None:
        self.last_said, self.said_at = text, self.time
        self._say(f"{self.time:6.2f} s  {text}")

    def _watch(self) -> None:
        runtime, (q, _) = self.runtime, self.robot.plant.state()
        for notice in runtime.notices[self._notices :]:
            self.tell(notice)
        if runtime.mode is not self._mode:
            if self._mode is Mode.EXECUTE and runtime.mode in _UPRIGHT:
                self.flown.append(self._motion)
                self.referee.check_goal(self.time, self._motion, self._plans[self._motion], self._take_off, q)
            self._take_off = q
            self._say(f"{self.time:6.2f} s  {runtime.mode.name}" + f" {self._motion}" * (runtime.mode is Mode.EXECUTE))
        self._mode, self._notices = runtime.mode, len(runtime.notices)
        self._distance += float(np.linalg.norm(q[:2] - self._place))
        self._place = q[:2]
        if self.referee.check_fall(self.time, runtime.mode, runtime.fault, q):
            self.steering = STILL

    def wait(self, seconds: float) -> Task:
        for _ in range(round(seconds / TICK)):
            yield

    def push(self, speed: float) -> Task:
        """Shove the robot to its left, by this change of speed."""
        left = rotations.matrix(self.robot.plant.state()[0][3:7])[:, 1] * [1, 1, 0]
        self.robot.plant.push(speed / PUSH_TIME * left / max(float(np.linalg.norm(left)), 1e-9))
        self._pushed_until = self.robot.time_us + round(PUSH_TIME / TICK) * TICK_US
        yield from self.wait(PUSH_TIME)

    def stop(self) -> Task:
        self.steering = STILL
        yield from self._carry_out("stop", Mode.DAMP)

    def clear(self) -> Task:
        if self.runtime.mode is not Mode.DAMP and not self.robot.guard.faults:
            return
        for _ in range(round(_TUMBLING / _HANDSHAKE)):  # an operator would let it come to rest, too
            yield from self.wait(_HANDSHAKE)
            if np.abs(self.robot.plant.state()[1][:6]).max() < _AT_REST:
                break
        yield from self._carry_out("clear", Mode.PASSIVE)
        yield from self.wait(_HANDSHAKE)

    def stand(self) -> Task:
        yield from self.clear()
        if self.runtime.mode is not Mode.READY:
            yield from self._carry_out("stand", Mode.READY)

    def recover(self) -> Task:
        yield from self.clear()
        yield from self._carry_out("recover", Mode.READY)

    def walk(self) -> Task:
        """It stands up first, if it must."""
        if self.runtime.mode in (Mode.DAMP, Mode.PASSIVE):
            yield from self.stand()
            if self.runtime.mode is not Mode.READY:
                return
        if self.runtime.mode is not Mode.WALK:
            yield from self._carry_out("walk", Mode.WALK)

    def fly(self, motion: str) -> Task:
        if self.runtime.mode in (Mode.READY, Mode.HOLD):
            yield from self.walk()
        if self.runtime.mode is not Mode.WALK:
            return self._refuse(f"fly {motion}", f"it flies from a walk, and the mode is {self.runtime.mode.name}")
        self._motion = motion
        yield from self._carry_out(f"fly {motion}", Mode.EXECUTE)
        while self.runtime.mode is Mode.EXECUTE:
            yield

    def finish(self) -> Task:
        self.steering = STILL
        yield from self.wait(_SETTLING)

    def _carry_out(self, words: str, goal: Mode) -> Task:
        if reason := self._logged.request(words):
            return self._refuse(words, reason)
        abandoned = self.runtime.supervisor.abandoned
        before = len(abandoned)
        for _ in self.wait(_PATIENCE):
            yield
            if len(abandoned) > before:
                return self.refusals.append(abandoned[-1])
            if self.runtime.mode is goal or (self.runtime.mode is Mode.DAMP and goal is not Mode.PASSIVE):
                return
        self._refuse(words, f"the mode is still {self.runtime.mode.name}")

    def _refuse(self, words: str, reason: str) -> None:
        self.refusals.append(f"{words}: {reason}")
        self.tell(f"cannot {words}: {reason}")

    def summary(self) -> dict[str, Any]:
        """From the simulator's own state, as JSON values."""
        q = self.robot.plant.state()[0]
        nose = rotations.matrix(q[3:7])[:, 0]
        return {
            "seconds": self.time,
            "mode": self.runtime.mode.name,
            "distance_m": self._distance,
            "position": (q[:2] - self._start).tolist(),
            "heading_deg": float(np.degrees(np.arctan2(nose[1], nose[0]))),
            "flown": self.flown,
            "fell": bool(self.falls),
            "falls": self.falls,
            "failures": self.referee.failures,
            "fault": self.runtime.fault,
            "refusals": self.refusals,
        }
