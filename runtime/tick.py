"""The tick: a function of the sensor messages, the operator's requests and its own state. It has no socket."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from runtime.contact.contact import Touchdown
from runtime.estimation.sensor_check import SensorCheck
from runtime.estimation.sensor_stream import SensorStream
from runtime.interface import Plugins
from runtime.loaded_plan import LoadedPlan
from runtime.modes import DRIVING, EXECUTE, FOLLOWING, READY, STAND_UP, Mode
from runtime.pipeline import Pipeline
from runtime.reference.steering import Steering
from runtime.settings import Settings
from runtime.supervisor.guard_link import GuardLink
from runtime.supervisor.preconditions import Preconditions
from runtime.supervisor.safety import LARGEST_COMMAND
from runtime.supervisor.supervisor import Supervisor
from runtime.supervisor.transitions import Event, Request

_STOP = Request(Event.STOP)


class Runtime:
    """It starts with the plan in `folder`. The requests "stand NAME" and "fly NAME" change to one of `plans`."""

    def __init__(
        self,
        folder: Path,
        settings: Settings | None = None,
        run_id: int = 1,
        plans: Mapping[str, Path] | None = None,
        plugins: Plugins | None = None,
    ) -> None:
        self.settings = settings = settings or Settings()
        loaded = {path: LoadedPlan(path, settings) for path in dict.fromkeys([folder, *(plans or {}).values()])}
        self._plans = {name: loaded[path] for name, path in (plans or {}).items()}
        first = loaded[folder]
        self.notices: list[str] = []  # for the operator: all that is worth saying and is no fault
        self.pipeline = pipeline = Pipeline(list(loaded.values()), settings, plugins or Plugins(), self.notices.append)
        self.signals = pipeline.signals
        self._checks = checks = SensorCheck(first.library, self.notices.append, first.description.imu_ranges[1])
        self.stream = SensorStream(checks.read)
        self.steering = Steering(first.description.units)
        self._guard = GuardLink(self.stream, pipeline.signals, run_id)
        self._preconditions = Preconditions(self.stream, checks, pipeline, settings)
        self.supervisor = Supervisor(
            pipeline, loaded.values(), self._guard, checks, self._preconditions, settings, self.notices.append
        )
        self._request: Request | None = None  # for the next tick

    @property
    def mode(self) -> Mode:
        return self.supervisor.mode

    @property
    def fault(self) -> str | None:
        return self.supervisor.fault

    @property
    def plan_time(self) -> float:
        return self.supervisor.plan_time

    @property
    def touchdowns(self) -> list[Touchdown]:
        return self.supervisor.touchdowns

    @property
    def is_stopping(self) -> bool:
        """A stop has been asked for, and the legs are not yet damped."""
        return self._request == _STOP or self.supervisor.is_stopping

    @property
    def solve_seconds(self) -> float | None:
        """Of the last tick. It is measured, so it has no say in any command."""
        return self.pipeline.controller.solve_seconds if self.supervisor.mode in FOLLOWING else None

    def request(self, words: str) -> str | None:
        """Ask for one of the table's transitions, from the next tick. Returns the reason if it is refused."""
        request, mode = Request.parse(words), self.mode
        if refusal := request.refusal(mode, self._plans):
            return refusal
        if request != _STOP and self.is_stopping:
            return "a stop is under way"
        present = self.signals.plan
        wanted = self._plans.get(request.plan, present)
        if refusal := self._preconditions.refusal(request, mode, present.description, wanted.description):
            return refusal
        if request.verb == Event.FLY and mode is READY:
            self.pipeline.rehearse()
        self._request = request
        return None

    def locate(self, values: Sequence[float]) -> None:
        """Take a pose from outside: the trunk's position and wxyz quaternion on the terrain, and their age."""
        self.pipeline.localiser.give(values[:3], values[3:7], values[7])

    def tick(self, data: bytes, late: bool = False) -> bytes | None:
        """The command that answers a sensor message, or None if the message is not to be believed.

        If the tick is `late`, there is no time to solve, and the plan's own torques and PD are sent.
        """
        supervisor, stream = self.supervisor, self.stream
        if (reading := stream.accept(data)) is None:
            if stream.fault:
                supervisor.give_up(stream.fault)
            return None
        self._checks.take(stream.dt)
        if supervisor.mode in DRIVING and (lost := self._guard.lost()):
            supervisor.give_up(lost)
        was = supervisor.mode
        if reading.faults and was in DRIVING:
            supervisor.stop_for(f"the guard asked for a stop: {self._guard.faults}")
        if request := self._request:
            self._request = None
            supervisor.fire(request.event, self._plans.get(request.plan))
        supervisor.step(was, stream.dt, stream.delay, self.steering.take(stream.dt), late)
        return self._encode()

    def damp_command(self) -> bytes:
        """Give the legs up now. It is safe to call after an exception, whatever state the tick was left in."""
        self.supervisor.give_up(None)
        self.supervisor.fire(Event.STOP)
        return self._encode()

    def _encode(self) -> bytes:
        supervisor, guard = self.supervisor, self._guard
        if not guard.pack() < LARGEST_COMMAND:  # written so that NaN fails
            supervisor.abort("the command is not finite, or absurd")
            guard.pack()
        return guard.encode(supervisor.mode, supervisor.mid_jump)

    def jump_message(self) -> bytes | None:
        """What the guard is to be sent after this tick's command, so that it can finish the next jump alone."""
        supervisor, signals = self.supervisor, self.signals
        mode, pending = supervisor.mode, supervisor.pending
        if mode is EXECUTE:
            plan, clock, scale = signals.plan, supervisor.plan_time, self.pipeline.controller.force_scale
        elif mode is STAND_UP or mode is READY:
            plan, clock, scale = signals.plan, None, 1.0
        elif pending and not supervisor.is_stopping:
            plan, clock, scale = pending.plan, None, 1.0
        else:
            return None
        stamp = (*self._guard.stamp(), supervisor.attempts)
        return supervisor.commitments[plan].message(stamp, clock, signals.phases.lead - self.stream.delay, scale)
