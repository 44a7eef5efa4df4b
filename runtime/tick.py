"""The tick: a function of the sensor messages, the operator's requests and its own state. It has no socket."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from capriole_common.errors import InputError
from firmware_bridge.messages import Q_LAND, GuardFault, Request, pack_command
from runtime import modes
from runtime.control import safety
from runtime.control.description import Description
from runtime.control.estimator import Estimator
from runtime.control.execution import Execution
from runtime.control.library import Library
from runtime.control.sensor_stream import Reading, SensorStream
from runtime.control.standing import Settling, StandUp
from runtime.control.touchdown import Touchdown
from runtime.controllers import Controller
from runtime.controllers.convex import ConvexMpc
from runtime.controllers.mpc import CentroidalMpc
from runtime.controllers.pd import JointPd
from runtime.modes import DRIVING, Mode
from runtime.settings import Settings

HANDSHAKE_TICKS = 50  # for the guard to arm, or to clear its faults

_CONTROLLERS: dict[str, Callable[[Library, Description, Settings], Controller]] = {
    "mpc": CentroidalMpc,
    "convex": ConvexMpc,
    "pd": JointPd,
}


class Runtime:
    def __init__(self, folder: Path, settings: Settings | None = None, run_id: int = 1) -> None:
        self.settings = settings = settings or Settings()
        self.description = plan = Description.load(folder)
        if abs(plan.horizon - settings.horizon) > 1e-6:
            raise InputError(f"{folder}: generated for a horizon of {plan.horizon:g} s, not {settings.horizon:g} s")
        self.library = library = Library(folder, settings.solver if settings.controller == "mpc" else None)
        self.controller: Controller = _CONTROLLERS[settings.controller](library, plan, settings)
        self.stream = SensorStream()
        self.mode = Mode.PASSIVE
        self.fault: str | None = None
        self.plan_time = 0.0
        self.touchdowns: list[Touchdown] = []
        self.solve_seconds: float | None = None  # measured, so it has no say in any command
        self.start_pose, self.duration = plan.start[7:], plan.plan.end

        self._estimator = Estimator(library, plan)
        self.estimate = self._estimator.estimate
        self._execution = Execution(library, plan, settings, self._estimator, self.controller)
        self._departure = safety.TrackingCheck(library, plan)
        self._joints, self._numbers = library.view(library.state.joints), library.numbers(library.state.joints)
        self._run_id, self._sequence = run_id, 0
        self._pending: str | None = None
        self._handshake = 0  # ticks left in which to arm or to clear
        self._mid_jump = False

    def request(self, name: str) -> str | None:
        """Ask to stand, fly, stop or clear, from the next tick. Returns the reason if it is refused."""
        if refusal := modes.refusal(name, self.mode):
            return refusal
        sensors = self.stream.last
        if self._pending == "stop" and name != "stop":
            return "a stop is under way"
        if name == "stand" and sensors and sensors.faults:
            return f'the guard has a fault ({GuardFault(sensors.faults & 7).describe()}); "clear" it first'
        if name == "fly" and sensors and (refusal := safety.wrong_start(sensors, self.description)):
            return refusal
        self._pending = name
        return None

    def tick(self, data: bytes, late: bool = False) -> bytes | None:
        """The command that answers a sensor message, or None if the message is not to be believed.

        If the tick is `late`, there is no time to solve, and the plan's own torques and PD are sent.
        """
        sensors = self.stream.accept(data)
        if sensors is None:
            return None
        self.solve_seconds = None
        if self.mode in DRIVING:
            self._check_guard(sensors)
        request, self._pending = self._pending, None
        if request and not modes.refusal(request, self.mode):
            self._obey(request, sensors)

        if self.mode in (Mode.EXECUTE, Mode.HOLD):
            self._follow(sensors, late, starting=request == "fly")
        else:
            self._estimator.update(sensors.values, self.stream.dt, self._estimator.start_trust)
            if self.mode in DRIVING:
                self._stand()
        return self._encode(self._guard_request(sensors))

    def damp_command(self) -> bytes:
        """Give the legs up now. It is safe to call after an exception, whatever state the tick was left in."""
        self._damp()
        return self._encode(Request.DAMP)

    def _check_guard(self, sensors: Reading) -> None:
        lost = safety.lost_guard(sensors, self._run_id)
        if self.stream.restarted:
            self._damp("the robot's messages broke off, or its program restarted")
        elif not lost:
            self._handshake = 0
        elif sensors.faults or not self._handshake:
            self._damp(lost)

    def _obey(self, request: str, sensors: Reading) -> None:
        if request == "stop":
            self._damp()
        elif request == "clear":
            self.mode, self.fault, self._mid_jump, self._handshake = Mode.PASSIVE, None, False, HANDSHAKE_TICKS
        elif request == "stand":
            self._stand_up = StandUp(
                self.description, self.settings, np.array(sensors.values[:12]), loaded=self.mode is Mode.HOLD
            )
            self._joints[Q_LAND] = self.start_pose
            self.mode, self.plan_time, self._handshake = Mode.STAND_UP, 0.0, HANDSHAKE_TICKS
            self._execution.begin(self.description.plan)
            self._settling = Settling(self.library, self.description, self.settings.settle_rounds)
        else:
            self._estimator.anchor_next()
            self.mode, self.touchdowns = Mode.EXECUTE, self._execution.timing.touchdowns

    def _stand(self) -> None:
        self._stand_up.command(self.stream.dt, self._joints)
        if self._stand_up.done:
            self.mode = Mode.READY

    def _follow(self, sensors: Reading, late: bool, starting: bool) -> None:
        execution, dt = self._execution, self.stream.dt
        execution.observe(sensors.values, dt, self.stream.delay, advance=not starting)
        timing = execution.timing
        self.plan_time = min(timing.clock, self.duration)
        if timing.clock >= timing.schedule.end:
            self.mode = Mode.HOLD
            if self.description.settle and self._settling.should_step(dt):
                execution.begin(self.description.settle)
        execution.command(dt, late)
        self.solve_seconds, self._mid_jump = self.controller.solve_seconds, execution.mid_jump
        if fault := self._departure.too_large():
            self._damp(f"aborted at {self.plan_time:.3f} s: {fault}")

    def _damp(self, fault: str | None = None) -> None:
        """The first fault is the one that is kept. The guard does the damping, and needs only the landing pose."""
        self.mode, self.fault, self._handshake = Mode.DAMP, self.fault or fault, 0
        self._joints[:Q_LAND] = 0
        if not np.isfinite(self._joints[Q_LAND]).all():  # the guard would refuse the command
            self._joints[Q_LAND] = self.start_pose

    def _guard_request(self, sensors: Reading) -> Request:
        if self.mode is Mode.DAMP:
            return Request.DAMP
        if not self._handshake:
            return Request.IDLE if self.mode is Mode.PASSIVE else Request.DRIVE
        self._handshake -= 1
        if self.mode is not Mode.PASSIVE:
            return Request.ARM
        if not sensors.faults:
            self._handshake = 0  # a fault that comes after this one needs a "clear" of its own
        return Request.CLEAR if sensors.faults else Request.IDLE

    def _encode(self, request: Request) -> bytes:
        self._sequence += 1
        last = self.stream.reading
        session, time_us = (last.session, last.time_us) if last else (0, 0)
        return pack_command(session, self._run_id, self._sequence, time_us, request, self._mid_jump, *self._numbers)
