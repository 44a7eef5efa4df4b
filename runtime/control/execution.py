"""One tick of following a reference: estimate, detect touchdowns, shift the clock, and run the controller."""

import math
from collections.abc import Sequence

from firmware_bridge.messages import Q_LAND
from runtime.control.description import Description, Schedule
from runtime.control.estimator import Estimator
from runtime.control.latency import TICK
from runtime.control.library import Library
from runtime.control.time_shift import LATE, Leg, TimeShift
from runtime.control.touchdown import KneeJumps
from runtime.controllers import Controller
from runtime.settings import Settings

# In the robot's units:
IMPACT_TIME = 0.03  # for which a foot that has just landed tells the estimator nothing
LIFT_TIME = 0.2  # the same before it lifts, when it is so lightly loaded that it may slide or leave early
RESTING_SPEED = 0.1  # a late foot that is pushed at the ground and sinks slower than this is on it
PROBE_TIME = 0.02  # for such a foot to get going, if it is free
LEAN = 0.15  # the farthest that the trunk is asked to lean over misplaced feet
COMMITTED = 0.5  # this long before take-off, the robot would leave the ground even if its legs were damped


class Execution:
    def __init__(
        self, library: Library, plan: Description, settings: Settings, estimator: Estimator, controller: Controller
    ) -> None:
        self._c, self._state, self._plan = library.c, library.state, plan
        self._estimator, self._controller, self._unseen_delay = (
            estimator,
            controller,
            settings.unseen_delay + plan.lags[0],
        )
        state, segments = library.state, library.tables["segments"]
        self._error = library.view(state.error)
        self._knee_acceleration, self._descent = map(library.numbers, (state.knee_acceleration, state.descent))
        poses, times = segments["power"]["q"][:, 0], segments["start"]
        self._landing_poses = {
            landing: poses[times.searchsorted(min(landing, plan.plan.end))].tolist() for _, landing in plan.plan.flights
        }
        state.reach = LEAN * plan.units.length
        self._knees = KneeJumps(settings.knee_jump / plan.units.time)
        self._impact_time, self._probe_time = IMPACT_TIME * plan.units.time, PROBE_TIME * plan.units.time
        self._lift_time = LIFT_TIME * plan.units.time
        self._resting_speed = RESTING_SPEED * plan.units.speed
        self._committed = COMMITTED * plan.units.time if plan.gravity else -math.inf
        self.begin(plan.plan)
        self._rehearse(library)

    def _rehearse(self, library: Library) -> None:
        """A first call binds symbols and touches new pages. That must not fall on the first tick of a motion."""
        library.view(self._state.q)[:] = self._plan.start
        self._c.capriole_kinematics(self._state.q, self._state.v, library.ffi.addressof(self._state.body))
        self.command(0.0, late=False)
        library.view(self._state.joints)[:] = 0

    def begin(self, schedule: Schedule) -> None:
        self.timing = TimeShift(schedule, self._plan.units.time)
        self._error[:], self._state.begin = 0, schedule.begin
        self._controller.reset()

    @property
    def mid_jump(self) -> bool:
        """Whether, if control were lost now, the legs should be held for a landing rather than damped."""
        return self.timing.flight.begin - self.timing.clock < self._committed

    def observe(self, values: Sequence[float], dt: float, delay: float, advance: bool = True) -> None:
        timing = self.timing
        landed_by = timing.elapsed - self._impact_time - self._state.estimate_age
        lifting = timing.clock + self._lift_time
        trust = [leg.phase > LATE and leg.since < landed_by and lifting < leg.stance.end for leg in timing.legs]
        self._estimator.update(values, dt, trust)
        self._knees.record(values[14:24:3], dt, self._knee_acceleration.tolist(), self._descent.tolist())
        if not advance and (loop := self._estimator.latency.loop) is not None:
            self._unseen_delay = loop + TICK / 2 - delay
        self._state.lead = lead = delay + self._unseen_delay
        if advance:
            timing.advance(dt, lead, self._is_down)

    def command(self, dt: float, late: bool) -> None:
        state, timing = self._state, self.timing
        state.clock = timing.clock
        if timing.changed:
            state.phase = [leg.phase for leg in timing.legs]
            state.stance_start = [leg.stance.begin for leg in timing.legs]
            state.joints[Q_LAND] = self._landing_poses[timing.flight.end]
        self._c.capriole_track(state)
        self._controller.command(timing, dt, late)

    def _is_down(self, index: int, leg: Leg) -> bool:
        state = self._state
        pushed = leg.phase is LATE and self.timing.elapsed - leg.since > state.lead + self._probe_time
        resting = pushed and state.descent[index] < self._resting_speed
        return resting or self._knees.jumped(index, state.knee_lever[index])
