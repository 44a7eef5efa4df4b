"""The tick: a function of the sensor messages, the operator's requests and its own state. It has no socket."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from firmware_bridge.messages import ANGLES, Q_LAND, GuardFault, Request, pack_command
from runtime import modes
from runtime.errand import Errand
from runtime.following import safety
from runtime.following.lying import on_its_legs
from runtime.following.recovery import Recovery
from runtime.following.standing import StandUp
from runtime.following.time_shift import Touchdown
from runtime.following.walking import STILL, Steering, Velocity, cannot_walk
from runtime.loaded_plan import LoadedPlan
from runtime.modes import DAMP, DRIVING, EXECUTE, HOLD, PASSIVE, READY, RECOVER, STAND_UP, WALK
from runtime.sensing.sensor_check import SensorCheck
from runtime.sensing.sensor_stream import Reading, SensorStream
from runtime.settings import Settings

HANDSHAKE_TICKS = 50  # for the guard to arm, or to clear its faults
_CUTTING = GuardFault.ESTOP | GuardFault.SENSOR | GuardFault.STALE_STATE  # after which the guard lands nothing


class Runtime:
    """It starts with the plan in `folder`. The requests "stand NAME" and "fly NAME" change to one of `plans`."""

    def __init__(
        self, folder: Path, settings: Settings | None = None, run_id: int = 1, plans: Mapping[str, Path] | None = None
    ) -> None:
        self.settings = settings or Settings()
        loaded = {path: LoadedPlan(path, self.settings) for path in dict.fromkeys([folder, *(plans or {}).values()])}
        self._plans = {name: loaded[path] for name, path in (plans or {}).items()}
        self.latency = loaded[folder].estimator.latency  # of the robot, so one serves every plan
        self._select(loaded[folder])
        self.mode = PASSIVE
        self.fault: str | None = None
        self.notices: list[str] = []  # for the operator: all that is worth saying and is no fault
        self.plan_time = 0.0
        self.touchdowns: list[Touchdown] = []
        self.solve_seconds: float | None = None  # measured, so it has no say in any command

        self._sensors = SensorCheck(self.library, self.notices.append)
        self.stream = SensorStream(self._sensors.read)
        self._steering = Steering(self.description.units)
        self.steer, self.top_speeds = self._steering.give, self._steering.top_speeds
        self._errand: Errand | None = None
        self._walks_on = False  # after this flight
        self._run_id, self._sequence, self._stands = run_id, 0, 0
        self._pending: tuple[str, str] | None = None
        self._handshake = 0  # ticks left in which to arm or to clear
        self._mid_jump = False
        self._stop_at: float | None = None  # on the plan's clock

    def _select(self, plan: LoadedPlan) -> None:
        self._plan, self.library, self.controller = plan, plan.library, plan.controller
        self.description, self.estimate = plan.description, plan.estimator.estimate
        self.jumps = plan.commitments.jumps
        self.start_pose, self.duration = plan.description.start[7:], plan.description.plan.end
        state = plan.library.state
        self._joints, self._packed = plan.library.view(state.joints), plan.library.ffi.buffer(state.packed)
        plan.estimator.latency = self.latency
        plan.estimator.anchor_next()

    def request(self, words: str) -> str | None:
        """Ask for one of `modes.ALLOWED_IN`, from the next tick. Returns the reason if it is refused."""
        name, _, plan = words.partition(" ")
        if refusal := modes.refusal(name, self.mode, plan, self._plans):
            return refusal
        sensors = self.stream.last
        if name != "stop" and (self._pending == ("stop", "") or self._stop_at is not None):
            return "a stop is under way"
        if name not in ("stop", "clear") and self.stream.fault:
            return self.stream.fault
        if name in ("stand", "recover") and sensors and sensors.faults:
            return f'the guard has a fault ({GuardFault(sensors.faults).describe()}); "clear" it first'
        if name == "stand" and sensors and (refusal := self._sensors.unfit_to_stand(self.description)):
            return refusal
        if name == "stand" and sensors and self.mode is PASSIVE and (refusal := on_its_legs(self.description, sensors)):
            return refusal
        if name == "recover" and sensors and (refusal := self._sensors.unfit_to_fly(self.description.gravity)):
            return refusal
        if refusal := self._unfit(name, plan):
            return refusal
        if name == "fly" and self.mode is READY:
            self._plan.execution.rehearse()
        self._pending = name, plan
        return None

    def _unfit(self, request: str, name: str) -> str | None:
        """Why the robot, as it stands or walks, cannot begin this."""
        plan = self._plans.get(name, self._plan)
        wanted = plan.description
        if request == "walk":
            stance = wanted.first if self.mode is READY else wanted.last
            return cannot_walk(self.settings, wanted, stance)
        if request in ("stand", "fly") and self.mode is WALK:
            return cannot_walk(self.settings, wanted, wanted.first)
        if request == "fly" and plan is not self._plan:
            return f'the robot stands ready for another plan; ask for "stand {name}" first, or "walk"'
        return self._unfit_to_fly(plan) if request == "fly" else None

    def _unfit_to_fly(self, plan: LoadedPlan) -> str | None:
        sensors = self.stream.last
        return sensors and (
            safety.wrong_start(sensors, plan.description) or self._sensors.unfit_to_fly(plan.description.gravity)
        )

    def tick(self, data: bytes, late: bool = False) -> bytes | None:
        """The command that answers a sensor message, or None if the message is not to be believed.

        If the tick is `late`, there is no time to solve, and the plan's own torques and PD are sent.
        """
        sensors = self.stream.accept(data)
        if sensors is None:
            if self.stream.fault and self.mode in DRIVING:
                self._damp(self.stream.fault)
            return None
        self.solve_seconds, dt = None, self.stream.dt
        values = self._sensors.take(dt)
        if self.mode in DRIVING:
            self._check_guard(sensors)
        was = self.mode
        if self._pending:
            (request, plan), self._pending = self._pending, None
            if not modes.refusal(request, self.mode, plan, self._plans):
                self._obey(request, plan, values)

        steering = self._steering.take(dt)
        if self.mode is WALK:
            self._walk(steering, values, dt)
        elif self.mode is HOLD and self._plan.holding:
            self._plan.holding.step(dt)
        if self.mode in (EXECUTE, WALK, HOLD):
            self._follow(values, late, starting=self.mode is not was)
        else:
            self._plan.estimator.update(values, dt, self._plan.estimator.start_trust)
            if self.mode is RECOVER:
                self._recover(values)
            elif self.mode in DRIVING:
                self._stand(values)
        if self.mode in DRIVING and (fault := self._sensors.fault(self.mode, self.description, self.library, dt)):
            self._damp(fault)
        return self._encode(self._guard_request(sensors))

    @property
    def is_settled(self) -> bool:
        """Whether it holds the plan's last pose, and will take no step unless it is shoved."""
        return self.mode is HOLD and (self._plan.holding is None or self._plan.holding.is_settled)

    def jump_message(self) -> bytes | None:
        """What the guard is to be sent after this tick's command, so that it can finish the next jump alone."""
        last = self.stream.reading
        if last is None or not (self.mode in (STAND_UP, READY, EXECUTE) or self._errand):
            return None
        stamp = (last.session, self._run_id, self._sequence, last.time_us, self._stands)
        clock = self.plan_time if self.mode is EXECUTE else None
        plan = self._errand.plan if self._errand else self._plan
        state, weighed = self.library.state, self.mode is EXECUTE and self.controller.weighs
        return plan.commitments.message(
            stamp, clock, state.lead - self.stream.delay, state.scale.ratio if weighed else 1
        )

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

    def _obey(self, request: str, plan: str, values: "memoryview[float]") -> None:
        if request == "stop":
            self._stop()
        elif request == "clear":
            self.mode, self.fault, self._mid_jump, self._handshake = PASSIVE, None, False, HANDSHAKE_TICKS
        elif request == "recover":
            self.mode, self._recovery, self._handshake = RECOVER, Recovery(self.description, values), HANDSHAKE_TICKS
        elif request == "walk":
            self._begin_walk()
        elif self.mode is WALK:
            self._errand = Errand(request, self._plans.get(plan, self._plan), self._plan.walker, self._unfit_to_fly)
            self._stands += 1
        elif request == "stand":
            self._begin_stand(self._plans.get(plan), values)
        else:
            self._begin_flight(walks_on=False)

    def _begin_stand(self, plan: LoadedPlan | None, values: "memoryview[float]") -> None:
        if plan:
            self._select(plan)
        loaded = self.mode not in (PASSIVE, RECOVER)
        self._stand_up = StandUp(
            self.description, self.settings, np.array(values[ANGLES]), loaded, estimator=self._plan.estimator
        )
        self._joints[Q_LAND] = self.start_pose
        self.mode, self.plan_time, self._handshake = STAND_UP, 0.0, HANDSHAKE_TICKS
        self._stands += 1
        self._plan.rewind()

    def _begin_flight(self, walks_on: bool) -> None:
        self._plan.estimator.anchor_next()
        self.mode, self.touchdowns, self._walks_on = EXECUTE, self._plan.execution.touchdowns, walks_on

    def _begin_walk(self) -> None:
        self.mode = WALK
        self._plan.walker.begin()

    def _walk(self, steering: Velocity, values: "memoryview[float]", dt: float) -> None:
        errand = self._errand
        self._plan.walker.steer(STILL if errand else steering, dt)
        if errand and errand.is_due(dt):
            self._errand = None
            errand.plan.library.take_over(self.library)
            if errand.request == "stand":
                self._begin_stand(errand.plan, values)
            else:
                self._select(errand.plan)
                self._plan.rewind()
                self._begin_flight(walks_on=bool(self.description.last))
        elif errand and errand.dropped:
            self._errand = None
            self.notices.append(errand.dropped)

    def _stop(self) -> None:
        jump = self._plan.commitments.committed(self.plan_time) if self.mode is EXECUTE else None
        if jump is None:
            self._damp()
        elif self._stop_at is None:
            self._stop_at = jump.end
            self.notices.append("it is too late to abandon this jump; the robot lands first, and then damps")

    def _recover(self, values: "memoryview[float]") -> None:
        self._recovery.command(values, self.stream.dt, self._joints)
        if self._recovery.failure:
            self._damp(self._recovery.failure)
        elif self._recovery.done:
            self._obey("stand", "", values)

    def _stand(self, values: "memoryview[float]") -> None:
        self._stand_up.command(values, self.stream.dt, self._joints)
        if self._stand_up.failure:
            self._damp(self._stand_up.failure)
        elif self._stand_up.done and self.mode is STAND_UP:
            self.mode = READY
            self.notices += self._stand_up.findings

    def _follow(self, values: "memoryview[float]", late: bool, starting: bool) -> None:
        execution, dt = self._plan.execution, self.stream.dt
        execution.observe(values, dt, self.stream.delay, advance=not starting)
        if self.mode is EXECUTE:
            self.plan_time = execution.timing.clock
            if self.plan_time >= self.duration and self._walks_on:
                self._begin_walk()
            elif self.plan_time >= self.duration:
                self.mode = HOLD
        execution.command(dt, late)
        self.solve_seconds = execution.controller.solve_seconds
        self._mid_jump = self.mode is EXECUTE and self._plan.commitments.committed(self.plan_time) is not None
        if fault := self._plan.tracking.too_large():
            when = "while walking" if self.mode is WALK else f"at {self.plan_time:.3f} s"
            self._damp(f"aborted {when}: {fault}")
        elif self._stop_at is not None and self.plan_time >= self._stop_at:
            self._joints[Q_LAND] = self._plan.commitments.pose_at(self._stop_at)
            self._damp(landed=True)

    def _damp(self, fault: str | None = None, landed: bool = False) -> None:
        """The first fault is the one that is kept. The guard finishes a committed jump, and does the damping.

        If the robot has just `landed`, the guard holds its pose first, since it may not yet be still.
        """
        if landed:
            self._mid_jump = True
        elif self.mode is EXECUTE:
            self._mid_jump = self._plan.commitments.committed(self.plan_time) is not None
            if self._mid_jump and not (self.stream.reading and self.stream.reading.faults & _CUTTING):
                self.notices.append("it is too late to abandon this jump; the guard lands the robot, and then damps")
        self.mode, self.fault, self._handshake, self._stop_at = DAMP, self.fault or fault, 0, None
        self._errand, self._joints[:Q_LAND] = None, 0
        self.library.state.walk.stepping = False
        if not np.isfinite(self._joints[Q_LAND]).all():  # the guard would refuse the command
            self._joints[Q_LAND] = self.start_pose

    def _guard_request(self, sensors: Reading) -> Request:
        if self.mode is DAMP:
            return Request.DAMP
        if not self._handshake:
            return Request.IDLE if self.mode is PASSIVE else Request.DRIVE
        self._handshake -= 1
        if self.mode is not PASSIVE:
            return Request.ARM
        if not sensors.faults:
            self._handshake = 0  # a fault that comes after this one needs a "clear" of its own
        return Request.CLEAR if sensors.faults else Request.IDLE

    def _encode(self, request: Request) -> bytes:
        self._sequence += 1
        last = self.stream.reading
        session, time_us = (last.session, last.time_us) if last else (0, 0)
        self.library.c.capriole_pack(self.library.state)
        return pack_command(
            session, self._run_id, self._sequence, time_us, request, self._mid_jump, joints=self._packed[:]
        )
