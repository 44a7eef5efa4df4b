"""One tick of following a reference: estimate, detect touchdowns, shift the clock, and run the controller."""

from firmware_bridge.messages import KNEE_RATES, Q_LAND
from runtime.description import NEVER, Description, Schedule, Span
from runtime.following.controller import Controller
from runtime.following.mpc import CentroidalMpc
from runtime.following.time_shift import LATE, Leg, TimeShift
from runtime.library import Library
from runtime.sensing.estimator import Estimator
from runtime.sensing.latency import TICK
from runtime.sensing.touchdown import TouchdownDetector
from runtime.settings import Settings

# In the robot's units:
IMPACT_TIME = 0.035  # for which a foot that has just landed tells the estimator nothing
LIFT_TIME = 0.1  # the same before it lifts, when it is so lightly loaded that it may slide or leave early
STEP_TIME = 1.5  # no stance or flight of a gait is longer
BEFORE_STEP = 0.5  # from when the clock may run faster, to bring the step forward
PUSH_OFF = 2.0  # before a flight, in which the clock keeps its pace


class Execution:
    def __init__(
        self, library: Library, plan: Description, settings: Settings, estimator: Estimator, controller: Controller
    ) -> None:
        """`controller` flies the plan. Walking is always the centroidal MPC's."""
        self._c, self._state, self._plan = library.c, library.state, plan
        self._estimator, self._flying = estimator, controller
        self._walking = controller if isinstance(controller, CentroidalMpc) else CentroidalMpc(library, plan, settings)
        self._unseen_delay = settings.unseen_delay + plan.lags[0]  # until it has been measured
        state, segments = library.state, library.tables["segments"]
        self._error = library.view(state.error)
        self._knee_acceleration, self._descent = map(library.numbers, (state.knee_acceleration, state.descent))
        poses, times = segments["power"]["q"][:, 0], segments["start"]
        self._landing_poses = {
            landing: poses[times.searchsorted(min(landing, plan.plan.end))].tolist() for _, landing in plan.plan.flights
        }
        self._detector = TouchdownDetector(settings.knee_jump, plan.units)
        self._impact_time = IMPACT_TIME * plan.units.time
        self._step_timing = settings.step_timing
        self._lift_time, self._step_time = LIFT_TIME * plan.units.time, STEP_TIME * plan.units.time
        self.begin(plan.plan)
        self._memory = library.ffi.buffer(state)
        library.view(state.q)[:] = plan.start
        self._c.capriole_kinematics(state.q, state.v, library.ffi.addressof(state.body))
        self.rehearse()

    def rehearse(self) -> None:
        """Make a command and leave no trace of it, so that a motion's first tick finds its pages and caches ready."""
        before = self._memory[:]
        self.command(0.0, late=False)
        self.controller.reset()
        self._memory[:] = before

    def begin(self, schedule: Schedule) -> None:
        self.timing = TimeShift(schedule, self._plan.units.time)
        self.controller = self._walking if self._state.walking else self._flying
        self._error[:], self._hurry = 0, NEVER
        self.controller.reset()
        self._take_phases()  # now, since the first tick of a motion finds the caches cold

    def observe(self, values: "memoryview[float]", dt: float, delay: float, advance: bool = True) -> None:
        timing = self.timing
        landed_by = timing.elapsed - self._impact_time - self._state.estimate_age
        lifting = timing.clock + self._lift_time
        trust = [leg.phase > LATE and leg.since < landed_by and lifting < leg.stance.end for leg in timing.legs]
        self._estimator.update(values, dt, trust)
        self._detector.record(values[KNEE_RATES].tolist(), dt, self._knee_acceleration.tolist(), self._descent.tolist())
        if not advance and (loop := self._estimator.latency.loop) is not None:
            self._unseen_delay = loop + TICK / 2 - delay
        self._state.lead = lead = delay + self._unseen_delay
        if advance:
            timing.advance(dt, lead, self._is_down, self._state.pace)

    def command(self, dt: float, late: bool) -> None:
        state, timing = self._state, self.timing
        state.clock = timing.clock
        if timing.changed:
            self._take_phases()
        if timing.changed or not timing.elapsed:
            state.joints[Q_LAND] = self._landing_poses[timing.flight.end]
        state.may_hurry = self._hurry.begin < timing.clock < self._hurry.end
        self._c.capriole_track(state)
        self.controller.command(timing, dt, late)

    def _take_phases(self) -> None:
        self._state.phase = phases = [leg.phase for leg in self.timing.legs]
        self._state.stance_start = [leg.stance.begin for leg in self.timing.legs]
        self._state.in_gait = all(map(self._takes_a_step, self.timing.legs))
        if self._step_timing and self.controller is self._walking:
            self._hurry = self._time_for_hurry() if max(phases) > LATE else NEVER

    def _takes_a_step(self, leg: Leg) -> bool:
        """Its stance is short, and is no push-off for a jump."""
        (begin, end), flight, step = leg.stance, self.timing.flight, self._step_time
        return end - begin <= step and not (flight.begin < end + step and flight.end > flight.begin + step)

    def _time_for_hurry(self) -> Span:
        """From shortly before the next step, or from now if one is under way, until a flight comes near."""
        timing, unit = self.timing, self._plan.units.time
        step = min([leg.stance.end if leg.phase > LATE else timing.clock for leg in timing.legs])
        return Span(step - BEFORE_STEP * unit, timing.flight.begin - PUSH_OFF * unit)

    def _is_down(self, index: int, leg: Leg) -> bool:
        state = self._state
        pushed_for = self.timing.elapsed - leg.since - state.lead if leg.phase is LATE else -1.0
        return self._detector.is_down(index, state.knee_lever[index], pushed_for)
