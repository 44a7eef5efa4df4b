"""The runtime and the simulated robot in one process, taking turns. A seed fixes every bit."""

import math
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Literal

from capriole.simulation.plant.physics import TICK
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.plant.telemetry import StockTelemetry
from capriole.simulation.run import Run, Verdict
from capriole.simulation.trial import SETTLE, Trial
from capriole.simulation.verdict import has_surely_landed, is_still, judge
from capriole.simulation.world import World
from capriole_common.atomic import atomic_write
from capriole_common.cache import mark_used
from codegen.build import controller_for
from firmware_bridge.messages import Sensors, Status
from runtime.interface import OwnEstimate, Plugins, Policy
from runtime.logs.logged_runtime import LoggedRuntime, Sink
from runtime.modes import Mode
from runtime.settings import Settings
from runtime.supervisor.marks import LONGEST_WALK
from runtime.supervisor.pending import PATIENCE as WAITING
from trajectories.trajectory import Trajectory

AnyEstimator = OwnEstimate | Literal["truth"]
_PATIENCE = 8.0  # s for the robot to stand up and the motion to start
_GLANCE, _STILL_FOR = 0.03, 0.1  # s between looks at whether the robot has come to rest, and that it must have


def patience(scenario: Scenario) -> float:
    """The seconds within which the motion must start. With a pose, the robot may first walk to its mark."""
    return _PATIENCE + (LONGEST_WALK + 2 * WAITING) * bool(scenario.pose_hz)


class Lockstep:
    """`fly()` does a whole run. To inject a fault, call `step()` or `run_until()` first and act in between.

    `folder` is a built controller, if there is one at hand; `lying` starts from the ground; `sink` takes the log,
    and with `stock` that holds the stock software's sensor messages too. `policy` and `estimator` replace those stages.
    """

    def __init__(
        self,
        world: World,
        settings: Settings | None = None,
        scenario: Scenario | None = None,
        *,
        folder: Path | None = None,
        lying: bool = False,
        settle: float = SETTLE,
        sink: Sink | None = None,
        stock: bool = False,
        policy: Policy | None = None,
        estimator: AnyEstimator | None = None,
    ) -> None:
        self.world, self.settings, self.scenario = (
            world,
            settings or Settings(),
            scenario or world.default_scenario,
        )
        self.trial = Trial(world, self.scenario, lying, settle)
        self.robot = robot = self.trial.robot
        folder = folder or controller_for(world.plan, self.settings)
        mark_used(folder)
        self.logged = LoggedRuntime(
            folder,
            self.settings,
            run_id=1,
            send=lambda channel, data: robot.receive(data),
            sink=sink,
            clock=lambda: robot.time_us,  # not through `self`, whose tables would then wait for the garbage collector
            notes={"source": "simulated", "scenario": asdict(self.scenario), **world.plant_record},
            plugins=Plugins(self.trial.true_state if isinstance(estimator, str) else estimator, policy),
        )
        self._telemetry = StockTelemetry(world.robot) if stock else None
        self.runtime = self.logged.runtime
        self.runtime_alive = True  # False: it neither hears nor answers, as if killed
        self.late = False  # True: the runtime is told that its ticks are late
        self.statuses: list[Status] = []
        self._keeps_statuses = True
        self._refusal: str | None = None
        self._policy = policy
        self._patience_us = 1e6 * patience(self.scenario)

    def step(self) -> None:
        """One tick of 2 ms."""
        if self.trial.start_us is None:
            self._operate()
        if (sensor := self.robot.pose_sensor) and (located := sensor.sense()) and self.runtime_alive:
            self.logged.locate(*located)
        if (sensors := self.robot.sense()) is not None:
            if self._telemetry:
                for message in self._telemetry.messages(Sensors.decode(sensors), self.robot.drive):
                    self.logged.record(*message)
            self.hear(sensors)
        self.trial.advance(self.runtime.plan_time if self.runtime.mode is Mode.EXECUTE else None)

    def hear(self, sensors: bytes) -> None:
        """Hand the runtime a message on the sensors' channel."""
        if not self.runtime_alive:
            return
        if not self._keeps_statuses:
            self.logged.answer(sensors, self.late)
            if self.trial.start_us is None and self.runtime.mode is Mode.EXECUTE:
                self.trial.begin(self.robot.time_us)
        elif status := self.logged.tick(sensors, self.late):
            self._observe(status)

    def _operate(self) -> None:
        """What an operator would ask for."""
        if self.runtime.mode in (Mode.PASSIVE, Mode.READY):
            self._refusal = self.logged.request("stand" if self.runtime.mode is Mode.PASSIVE else "fly")

    def _observe(self, status: Status) -> None:
        if status.mode == Mode.EXECUTE.name:
            self.trial.begin(status.time_us)
        if self.trial.start_us is not None:
            self.statuses.append(status)

    @property
    def over(self) -> bool:
        if self.trial.start_us is None:
            return self.robot.time_us > self._patience_us or self.runtime.mode is Mode.DAMP
        return self.trial.finished

    def run_until(self, time: float) -> None:
        """Until this long after the motion's start."""
        while not self.over and self.trial.start_us is None:
            self.step()
        if not self.over:
            for _ in range(math.ceil((min(time, self.trial.length) - self.trial.time - 1e-9) / TICK)):
                self.step()

    def verdict(self) -> Verdict:
        """Fly for the verdict alone, which takes less time than `fly`."""
        self._keeps_statuses = False
        return self._verdict_at_rest() or self.fly().verdict

    def _verdict_at_rest(self) -> Verdict | None:
        """Fly until the robot has come to rest after the motion. None unless it has then surely landed."""
        self.run_until(self.world.plan.duration)
        while not self.over:
            if self.runtime.supervisor.is_settled and is_still(self.trial.recent_speeds(_STILL_FOR)):
                verdict = judge(self.world, self.trial.truth(), self._fault, _STILL_FOR)
                if has_surely_landed(self.world, verdict):
                    return verdict
            self.run_until(self.trial.time + _GLANCE)
        return None

    @property
    def _fault(self) -> str | None:
        return self.runtime.fault or self._refusal or next(iter(self.runtime.supervisor.abandoned), None)

    def fly(self) -> Run:
        at_rest = self._verdict_at_rest()
        self.run_until(math.inf)
        truth, fault = self.trial.truth(), self._fault
        touchdowns = [
            {"leg": event.leg, "planned": event.planned, "detected": event.detected}
            for event in self.runtime.touchdowns
        ]
        verdict = judge(self.world, truth, fault)
        return Run(
            self.scenario,
            self.settings,
            truth,
            verdict if verdict.failures else at_rest or verdict,
            fault,
            touchdowns,
            self.statuses,
            None,
            bool(self._policy),
            self.world.plant_record,
            self.world.plan.meta["robot"],
        )


def simulate(
    plan: Trajectory | World,
    settings: Settings | None = None,
    scenario: Scenario | None = None,
    *,
    log: Path | None = None,
    folder: Path | None = None,
    policy: Policy | None = None,
    estimator: AnyEstimator | None = None,
) -> Run:
    """Stand up, fly the plan and settle. For many runs of one plan, pass its `World` and its controller's `folder`."""
    world = plan if isinstance(plan, World) else World.of(plan)
    with atomic_write(log) if log else nullcontext() as stream:
        sink = stream.write if stream else None
        return Lockstep(
            world, settings, scenario, folder=folder, sink=sink, stock=bool(log), policy=policy, estimator=estimator
        ).fly()
