"""The state machine. It takes the transitions of transitions.py, and runs the stages that each mode needs."""

from collections.abc import Callable, Iterable

import numpy as np

from firmware_bridge.messages import ANGLES, Q_DES, Q_LAND
from runtime.contact.contact import Touchdown
from runtime.estimation.sensor_check import SensorCheck
from runtime.loaded_plan import LoadedPlan
from runtime.modes import DAMP, DRIVING, EXECUTE, FOLLOWING, HOLD, PASSIVE, READY, RECOVER, STAND_UP, WALK, Mode
from runtime.pipeline import Pipeline
from runtime.reference.holding import Holding
from runtime.reference.steering import STILL, Velocity
from runtime.settings import Settings
from runtime.supervisor.commitment import Commitments, Jump
from runtime.supervisor.guard_link import GuardLink
from runtime.supervisor.pending import PATIENCE, REST, PendingTransition
from runtime.supervisor.preconditions import Preconditions
from runtime.supervisor.recovery import Recovery
from runtime.supervisor.safety import TrackingCheck
from runtime.supervisor.standing import StandUp
from runtime.supervisor.transitions import TRANSITION, Event, Wait


class Supervisor:
    """`notify` is told all that the operator should hear and that is no fault."""

    def __init__(
        self,
        pipeline: Pipeline,
        plans: Iterable[LoadedPlan],
        guard: GuardLink,
        checks: SensorCheck,
        preconditions: Preconditions,
        settings: Settings,
        notify: Callable[[str], None],
    ) -> None:
        self._pipeline, self._signals, self._guard, self._checks = pipeline, pipeline.signals, guard, checks
        self._preconditions, self._settings, self._notify = preconditions, settings, notify
        self._own_controller = not pipeline.controller.follows_reference
        self.commitments = {plan: Commitments(plan, commits=not self._own_controller) for plan in plans}
        self._tracking, self._values = TrackingCheck(pipeline.signals), checks.values

        self.mode = PASSIVE
        self.pending: PendingTransition | None = None
        self.fault: str | None = None  # the first, until it is cleared
        self.plan_time = 0.0
        self.touchdowns: list[Touchdown] = []  # of the last plan that was flown
        self.mid_jump = False  # the guard is to finish the jump, if it has to take over
        self.attempts = 0  # times that the robot has begun to get ready for a plan

    @property
    def jumps(self) -> list[Jump]:
        """Of the selected plan."""
        return self.commitments[self._signals.plan].jumps

    @property
    def is_settled(self) -> bool:
        """Whether it holds the plan's last pose, and will take no step unless it is shoved."""
        return self.mode is HOLD and not self._own_controller and (self._holding is None or self._holding.is_settled)

    # ---- Transitions ----

    def fire(self, event: Event, plan: LoadedPlan | None = None) -> None:
        """Take the table's transition, if it has one for this mode. `plan` is the one to change to."""
        if (transition := TRANSITION.get((self.mode, event))) is None:
            return
        plan = plan or self._signals.plan
        if transition.waits_until is Wait.REST:
            self.pending = PendingTransition(transition, plan)
            self._pipeline.reference.trot.stand_on(plan.description.first)
            self.attempts += 1
        elif transition.waits_until is Wait.LANDING and (jump := self.commitments[plan].committed(self.plan_time)):
            if not self.pending:
                self.pending = PendingTransition(transition, plan, due=jump.end)
                self._notify("it is too late to abandon this jump; the robot lands first, and then damps")
        else:
            self._enter(transition.to, plan)

    def give_up(self, fault: str | None) -> None:
        """Damp at once, if the legs are driven. The guard finishes a committed jump, and does the damping."""
        if self.mode in DRIVING:
            self.fault = self.fault or fault
            if self.mid_jump and self._guard.can_land:
                self._notify("it is too late to abandon this jump; the guard lands the robot, and then damps")
            self.fire(Event.FAULT)

    def abort(self, reason: str) -> None:
        when = "while walking" if self.mode is WALK else f"at {self.plan_time:.3f} s"
        self.give_up(f"aborted {when}: {reason}")

    def _enter(self, mode: Mode, plan: LoadedPlan) -> None:
        was, self.mode, self.pending = self.mode, mode, None
        _ON_ENTRY[mode](self, was, plan)

    def _enter_passive(self, was: Mode, plan: LoadedPlan) -> None:
        self.fault, self.mid_jump = None, False
        self._guard.begin_handshake()

    def _enter_recover(self, was: Mode, plan: LoadedPlan) -> None:
        self._routine: Recovery | StandUp = Recovery(plan.description, self._values)
        self._guard.begin_handshake()

    def _enter_stand_up(self, was: Mode, plan: LoadedPlan) -> None:
        estimator, loaded = self._pipeline.estimator, was not in (PASSIVE, RECOVER)
        self._pipeline.rewind(plan)
        self._routine = StandUp(plan.description, self._settings, np.array(self._values[ANGLES]), loaded, estimator)
        self._signals.joints[Q_LAND] = plan.description.start[7:]
        self.plan_time, self.attempts = 0.0, self.attempts + 1
        self._guard.begin_handshake()

    def _enter_ready(self, was: Mode, plan: LoadedPlan) -> None:
        if isinstance(self._routine, StandUp) and self._routine.finding:
            self._notify(self._routine.finding)

    def _enter_execute(self, was: Mode, plan: LoadedPlan) -> None:
        self._pipeline.rewind(plan)
        self._pipeline.estimator.anchor_next()
        self.touchdowns = self._pipeline.contact.touchdowns
        self._ending = Event.TRICK_ENDED if was is WALK and plan.description.last else Event.PLAN_ENDED

    def _enter_hold(self, was: Mode, plan: LoadedPlan) -> None:
        rounds = self._settings.settle_rounds if plan.description.room and not self._own_controller else 0
        self._holding = Holding(self._signals, self._pipeline.reference, rounds) if rounds else None

    def _enter_walk(self, was: Mode, plan: LoadedPlan) -> None:
        self._pipeline.reference.follow_trot()

    def _enter_damp(self, was: Mode, plan: LoadedPlan) -> None:
        joints = self._signals.joints
        joints[:Q_LAND] = 0
        if not np.isfinite(joints[Q_LAND]).all():  # the guard would refuse the command
            joints[Q_LAND] = plan.description.start[7:]
        self._pipeline.rewind(plan)

    # ---- A tick ----

    def step(self, was: Mode, dt: float, delay: float, steering: Velocity, late: bool) -> None:
        """Write this tick's command. `was` is the last tick's mode."""
        if self.mode is WALK:
            self._walk(steering, dt)
        elif self.mode is HOLD and self._holding:
            self._holding.step(dt)
        self._pipeline.estimate(self._values, dt)
        if self.mode in FOLLOWING:
            self._pipeline.detect_contact(dt, delay, advance=self.mode is was)
            self._follow(late)
        elif self.mode in DRIVING:
            self._run_routine(dt)
        if self.mode in DRIVING and (fault := self._sensor_fault(dt)):
            self.give_up(fault)

    def _walk(self, steering: Velocity, dt: float) -> None:
        trot, pending = self._pipeline.reference.trot, self.pending
        trot.steer(STILL if pending else steering, dt)
        if pending is None:
            return
        pending.waited += dt
        transition, wanted = pending.transition, pending.plan.description
        obstacle: str | None = "the robot has not come to rest"
        if trot.rested >= REST * wanted.units.time:
            obstacle = self._preconditions.cannot_fly(wanted) if transition.to is EXECUTE else None
        if not obstacle:
            self._enter(transition.to, pending.plan)
        elif pending.waited > PATIENCE:
            self.pending = None
            self._notify(f'"{transition.event.split()[0]}" is dropped: {obstacle}')
            trot.stand_on()

    def _follow(self, late: bool) -> None:
        pipeline, plan = self._pipeline, self._signals.plan
        stopping = self.pending if self.mode is EXECUTE else None
        if self.mode is EXECUTE:
            self.plan_time = self._signals.phases.clock
            if self.plan_time >= plan.description.schedule.end and not stopping:
                self.fire(self._ending)
        self.mid_jump = self.mode is EXECUTE and self.commitments[plan].committed(self.plan_time) is not None
        pipeline.command(late)
        if pipeline.controller.follows_reference and (departure := self._tracking.too_large()):
            self.abort(departure)
        elif stopping and self.plan_time >= stopping.due:
            # The guard holds the pose first, since a robot that has just landed may not yet be still.
            self._signals.joints[Q_LAND], self.mid_jump = self.commitments[plan].pose_at(stopping.due), True
            self._enter(stopping.transition.to, plan)

    def _run_routine(self, dt: float) -> None:
        """Standing up and getting up need no reference: they move the joints by PD."""
        routine = self._routine
        routine.command(self._values, dt, self._signals.joints)
        if routine.failure:
            self.give_up(routine.failure)
        elif routine.done and self.mode is not READY:
            self.fire(Event.RIGHTED if self.mode is RECOVER else Event.STOOD_UP)

    def _sensor_fault(self, dt: float) -> str | None:
        checks, signals = self._checks, self._signals
        moving = self.mode is EXECUTE or self._pipeline.contact.is_stepping
        if fault := checks.fault(signals.command.joints[Q_DES], dt, moving):
            return fault
        if self.mode in FOLLOWING:
            return checks.lost_turn(signals.reference, dt)
        checks.forget_lost_turn()
        return None if self.mode is RECOVER else checks.tilted(signals.plan.description)


_ON_ENTRY = {
    PASSIVE: Supervisor._enter_passive,
    RECOVER: Supervisor._enter_recover,
    STAND_UP: Supervisor._enter_stand_up,
    READY: Supervisor._enter_ready,
    EXECUTE: Supervisor._enter_execute,
    HOLD: Supervisor._enter_hold,
    WALK: Supervisor._enter_walk,
    DAMP: Supervisor._enter_damp,
}
