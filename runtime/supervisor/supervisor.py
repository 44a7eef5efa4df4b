"""The state machine. It takes the transitions of transitions.py, and runs the stages that each mode needs."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from firmware_bridge.messages import ANGLES, Q_DES, Q_LAND
from runtime.contact.contact import EARLY, Touchdown
from runtime.estimation.sensor_check import SensorCheck
from runtime.loaded_plan import LoadedPlan
from runtime.modes import DAMP, DRIVING, EXECUTE, FOLLOWING, HOLD, PASSIVE, READY, RECOVER, STAND_UP, WALK, Mode
from runtime.pipeline import Pipeline
from runtime.reference.holding import Holding
from runtime.reference.steering import STILL, Velocity
from runtime.settings import Settings
from runtime.supervisor.commitment import Commitments, Jump
from runtime.supervisor.guard_link import GuardLink
from runtime.supervisor.joint_check import JointCheck
from runtime.supervisor.marks import Approach, off_course
from runtime.supervisor.pending import (
    BEFORE_JUMP,
    BOUNCING,
    HALTED,
    JUST_CHECKED,
    LOCATED,
    PATIENCE,
    REST,
    RUNNING,
    PendingTransition,
)
from runtime.supervisor.preconditions import Preconditions
from runtime.supervisor.recovery import Recovery
from runtime.supervisor.safety import TrackingCheck
from runtime.supervisor.standing import StandUp
from runtime.supervisor.transitions import TRANSITION, Event, Transition, Wait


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
        self.abandoned: list[str] = []  # the notices of requests and motions that were given up with no fault
        self.plan_time = 0.0
        self.touchdowns: list[Touchdown] = []  # of the last plan that was flown
        self.mid_jump = False  # the guard is to finish the jump, if it has to take over
        self._time_ready = 0.0  # s in READY
        self.attempts = 0  # times that the robot has begun to get ready for a plan
        self._guided = False  # the plan is followed in its terrain's frame, by a pose from outside
        self._operator_walks = False  # and not only the robot, to its mark

    @property
    def jumps(self) -> list[Jump]:
        """Of the selected plan."""
        return self.commitments[self._signals.plan].jumps

    @property
    def is_settled(self) -> bool:
        """Whether it holds the plan's last pose, and will take no step unless it is shoved."""
        return self.mode is HOLD and not self._own_controller and (self._holding is None or self._holding.is_settled)

    # ---- Transitions ----

    @property
    def is_stopping(self) -> bool:
        return self.pending is not None and self.pending.transition.to is DAMP

    def fire(self, event: Event, plan: LoadedPlan | None = None) -> None:
        """Take the table's transition, if it has one for this mode. `plan` is the one to change to."""
        if (transition := TRANSITION.get((self.mode, event))) is None:
            return
        plan = plan or self._signals.plan
        if event is Event.FLY and self.mode is READY and (approach := self._approach(plan)) and not approach.is_there():
            self.fire(Event.OFF_MARK)
            self._operator_walks = False
            self.fire(Event.FLY)
        elif not self._must_wait(transition):
            self._enter(transition.to, plan)
        elif not self.is_stopping and not (self.pending and self.mode is READY):
            self._begin_waiting(PendingTransition(transition, plan))

    def _approach(self, plan: LoadedPlan) -> Approach | None:
        """None unless the plan has a mark on a terrain, and a pose from outside has ever come."""
        pipeline, wanted = self._pipeline, plan.description
        if wanted.placing and wanted.first and pipeline.localiser.heard:
            return Approach(self._signals, pipeline.localiser, pipeline.reference.trot, wanted)
        return None

    def _must_wait(self, transition: Transition) -> bool:
        """A second stop ends the braking, though it never cuts a committed jump short."""
        match transition.waits_until:
            case Wait.HALT:
                return self._pipeline.contact.is_stepping and not self.is_stopping
            case Wait.LANDING:
                return self.mid_jump or (self._speed() > RUNNING and not self.is_stopping)
            case Wait.JOINTS:
                return self._time_ready > JUST_CHECKED
        return transition.waits_until is not Wait.NOTHING

    def _begin_waiting(self, pending: PendingTransition) -> None:
        self.pending, wait, plan = pending, pending.transition.waits_until, pending.plan
        if wait in (Wait.REST, Wait.REST_AND_JOINTS):
            self._pipeline.reference.trot.stand_on(plan.description.first)
            self.attempts += 1
        if wait is Wait.REST_AND_JOINTS and (approach := self._approach(plan)):
            pending.approach = approach
            self._notify("the robot walks to the plan's start first")
        if wait in (Wait.JOINTS, Wait.REST_AND_JOINTS):
            pending.joints = JointCheck(plan.description.units)
        if wait is Wait.LANDING and (jump := self.commitments[plan].committed(self.plan_time)):
            pending.due = self.commitments[plan].balanced(jump)
            self._notify("it is too late to abandon this jump; the robot lands first, and then damps")
        elif wait is Wait.HALT:
            self._notify('the robot brakes to a stand, and then damps; a second "stop" damps it at once')

    def _speed(self) -> float:
        """Along the floor, in the robot's units. It is zero for a robot that the trot could not brake."""
        robot, momentum = self._signals.robot, self._signals.state.body.momentum
        speed = math.hypot(momentum[0], momentum[1]) / robot.mass * robot.time / robot.length
        return speed if robot.gravity and not self._own_controller else 0.0

    def stop_for(self, fault: str) -> None:
        """As for the operator's stop, after a fault that leaves the robot in control."""
        self.fault = self.fault or fault
        if not self.is_stopping:
            self.fire(Event.STOP)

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
        self._time_ready = 0.0
        if isinstance(self._routine, StandUp) and self._routine.finding:
            self._notify(self._routine.finding)
        if plan.description.placing and not (plan.description.needs_pose or self._pipeline.localiser.heard):
            self._notify(plan.description.placing)

    def _enter_execute(self, was: Mode, plan: LoadedPlan) -> None:
        self._pipeline.rewind(plan)
        self._pipeline.estimator.anchor_next()
        self.touchdowns = self._pipeline.contact.touchdowns
        self._guided = self._approach(plan) is not None
        walks_on = was is WALK and self._operator_walks and plan.description.last
        self._ending = Event.TRICK_ENDED if walks_on else Event.PLAN_ENDED

    def _enter_hold(self, was: Mode, plan: LoadedPlan) -> None:
        rounds = self._settings.settle_rounds if plan.description.room and not self._own_controller else 0
        self._holding = Holding(self._signals, self._pipeline.reference, rounds) if rounds else None

    def _enter_walk(self, was: Mode, plan: LoadedPlan) -> None:
        under_way = was is EXECUTE and self.plan_time < plan.description.schedule.end
        self._pipeline.reference.follow_trot(running=under_way and not self._stands_still())
        self._operator_walks = self._settings.walk

    def _enter_damp(self, was: Mode, plan: LoadedPlan) -> None:
        joints = self._signals.joints
        joints[:Q_LAND] = 0
        if not np.isfinite(joints[Q_LAND]).all():  # the guard would refuse the command
            joints[Q_LAND] = plan.description.start[7:]
        self._pipeline.rewind(plan)

    # ---- A tick ----

    def step(self, was: Mode, dt: float, delay: float, steering: Velocity, late: bool) -> None:
        """Write this tick's command. `was` is the last tick's mode."""
        pending, pipeline = self.pending, self._pipeline
        if pending and self.mode is not EXECUTE:
            self._wait(pending, dt)
        guided = self._guided and self.mode in (EXECUTE, HOLD) and pipeline.localiser.is_fresh
        if self.mode is WALK or (self.mode is HOLD and self.pending):
            pipeline.reference.trot.steer(self._steering(steering, dt), dt)
        elif self.mode is HOLD and self._holding:
            self._holding.step(
                dt, not guided or abs(pipeline.localiser.error[0]) < LOCATED * self._signals.robot.length
            )
        if guided and self.mode is was and not self.mid_jump:
            pipeline.localiser.correct(dt)
        pipeline.estimate(self._values, dt)
        if self._signals.state.lifted and self.mode in FOLLOWING and not self.mid_jump:
            self._notify("no foot is loaded, so the robot seems to be lifted; it holds its legs still")
            self.give_up(None) if self.is_stopping else self.fire(Event.LIFTED)
        if self.mode in FOLLOWING:
            pipeline.detect_contact(dt, delay, advance=self.mode is was)
            self._follow(late)
        elif self.mode in DRIVING:
            self._run_routine(dt)
        if self.pending and self.pending.joints and not pipeline.contact.is_stepping:
            self.pending.joints.step(self._values, self._signals.joints)
        if self.mode in DRIVING and (fault := self._sensor_fault(dt)):
            self.give_up(fault)
        elif self.mode in DRIVING and (fault := self._checks.failed_gyroscope()):
            self.stop_for(fault)

    def _steering(self, asked: Velocity, dt: float) -> Velocity:
        if self.pending:
            return self.pending.approach.steering(dt) if self.pending.approach else STILL
        return asked if self._settings.walk else STILL

    def _wait(self, pending: PendingTransition, dt: float) -> None:
        """For a halt, for rest, or for the joints' answer."""
        pending.waited = 0.0 if pending.approach and pending.approach.is_walking else pending.waited + dt
        transition, overdue = pending.transition, pending.waited > PATIENCE
        if pending.joints and pending.joints.failure:
            self.give_up(pending.joints.failure)
        elif not (obstacle := self._obstacle(pending)) or (overdue and transition.to is DAMP):
            self._enter(transition.to, pending.plan)
        elif overdue:
            self.pending = None
            self._abandon(f'"{transition.event.split()[0]}" is dropped: {obstacle}')
            if self.mode is WALK:
                self._pipeline.reference.trot.stand_on()

    def _abandon(self, notice: str) -> None:
        self.abandoned.append(notice)
        self._notify(notice)

    def _obstacle(self, pending: PendingTransition) -> str | None:
        wanted, stepping = pending.plan.description, self._pipeline.contact.is_stepping
        if pending.transition.to is DAMP:
            return "the robot still steps" if stepping else None
        if pending.joints and stepping:
            pending.joints = JointCheck(wanted.units)  # it needs four standing feet from start to end
        if pending.approach and pending.approach.obstacle:
            return pending.approach.obstacle
        if self.mode is WALK and self._pipeline.reference.trot.rested < REST * wanted.units.time:
            return "the robot has not come to rest"
        if pending.joints and not pending.joints.done:
            return "the joints are being checked"
        return self._preconditions.cannot_fly(wanted) if pending.transition.to is EXECUTE else None

    def _follow(self, late: bool) -> None:
        pipeline, plan = self._pipeline, self._signals.plan
        if self.mode is EXECUTE:
            self.plan_time = self._signals.phases.clock
            if self.pending and self._stop_plan(self.pending):
                return
            if self._guided and not self.pending and not self.mid_jump:
                self._keep_to_course(plan)
            if self.mode is EXECUTE and self.plan_time >= plan.description.schedule.end:
                self.fire(self._ending)
        self.mid_jump = self.mode is EXECUTE and self.commitments[plan].committed(self.plan_time) is not None
        pipeline.command(late)
        if pipeline.controller.follows_reference and (departure := self._tracking.too_large()):
            self.abort(departure)

    def _keep_to_course(self, plan: LoadedPlan) -> None:
        """Where the robot can neither brake nor stand, it is safer to go on."""
        jump = self.commitments[plan].upcoming(self.plan_time)
        before_jump = jump is not None and jump.commit - self.plan_time < BEFORE_JUMP * plan.description.units.time
        reason = off_course(self._signals, self._pipeline.localiser, before_jump)
        if reason and (self._trot_can_take_over() or self._stands_still()):
            self._abandon(f"the motion is stopped at {self.plan_time:.2f} s: {reason}")
            self.fire(Event.OFF_COURSE)

    def _stands_still(self) -> bool:
        signals = self._signals
        slow = self._speed() < HALTED and abs(signals.state.velocity[2]) < HALTED * signals.plan.description.units.speed
        return slow and all(signals.phases.contact_weight)

    def _stop_plan(self, stop: PendingTransition) -> bool:
        """Once any committed jump has landed, damp a robot that is slow, and have the trot brake one that is not.

        Returns whether the legs are now damped.
        """
        plan = stop.plan
        if stop.due is not None and self.plan_time < stop.due:
            return False
        stop.running = self._speed() > (HALTED if stop.running else RUNNING)
        if stop.running and self.plan_time < plan.description.schedule.end:
            if self._trot_can_take_over():
                self.fire(Event.RUNNING)
                self.fire(Event.STOP)
            return False
        if stop.due is None and (jump := self.commitments[plan].committed(self.plan_time)):
            stop.due = self.commitments[plan].balanced(jump)
            return False
        self.mid_jump = False
        self._enter(DAMP, plan)
        return True

    def _trot_can_take_over(self) -> bool:
        """At a step, with two feet down and the trunk not bouncing. The trot is blind, so it needs level ground."""
        signals, units = self._signals, self._signals.plan.description.units
        if not signals.phases.changed or sum(phase >= EARLY for phase in signals.phases.phase) < 2:
            return False
        has_room = any(begin <= self.plan_time < end for begin, end in signals.plan.description.room_to_brake)
        return has_room and abs(signals.state.velocity[2]) < BOUNCING * units.speed

    def _run_routine(self, dt: float) -> None:
        """Standing up and getting up need no reference: they move the joints by PD."""
        routine, self._time_ready = self._routine, self._time_ready + dt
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
