"""One tick of following a reference: estimate, detect touchdowns, shift the clock, and run the controller."""

from firmware_bridge.messages import Q_LAND, Sensors
from runtime.controllers import Controller
from runtime.description import Description
from runtime.estimator import Estimator
from runtime.library import Library
from runtime.schedule import Schedule
from runtime.settings import Settings
from runtime.time_shift import Leg, Phase, TimeShift
from runtime.touchdown import KneeJumps

# In the robot's units:
IMPACT_TIME = 0.03  # for which a foot that has just landed tells the estimator nothing
RESTING_SPEED = 0.1  # a late foot that is pushed at the ground and sinks slower than this is on it
PROBE_TIME = 0.02  # for such a foot to get going, if it is free
COMMITTED = 0.5  # this long before take-off, the robot would leave the ground even if its legs were damped

_DOWN = (Phase.EARLY, Phase.STANCE)


class Execution:
    def __init__(
        self, library: Library, plan: Description, settings: Settings, estimator: Estimator, controller: Controller
    ) -> None:
        self._c, self._state, self._plan = library.c, library.state, plan
        self._estimator, self._controller, self._settings = estimator, controller, settings
        state = library.state
        self._joints, self._error = library.view(state.joints), library.view(state.error)
        self._segments = library.tables["segments"]
        self._knees = KneeJumps(settings.knee_jump / plan.units.time)
        self.begin(plan.plan)

    def begin(self, schedule: Schedule) -> None:
        self.timing = TimeShift(schedule, self._plan.units.time)
        self._landing = None
        self._error[:] = 0
        self._controller.reset()
        self._sample()

    @property
    def mid_jump(self) -> bool:
        """Whether, if control were lost now, the legs should be held for a landing rather than damped."""
        return (
            self._plan.gravity > 0 and self.timing.clock > self.timing.flight.begin - COMMITTED * self._plan.units.time
        )

    def observe(self, sensors: Sensors, dt: float, delay: float) -> None:
        settled, timing = IMPACT_TIME * self._plan.units.time, self.timing
        self._estimator.update(sensors.values, dt, [leg.phase in _DOWN and leg.age > settled for leg in timing.legs])
        self._knees.record(sensors.values[14:24:3].tolist(), dt)
        self._state.lead = lead = delay + self._settings.unseen_delay
        timing.advance(dt, lead, self._is_down)

    def command(self, dt: float, late: bool) -> None:
        state, timing = self._state, self.timing
        self._sample()
        falling = max(-state.filter.mean[1][2], 0.0)
        state.grounded = [leg.phase is not Phase.SWING for leg in timing.legs]
        state.sinking = [falling if leg.phase is Phase.LATE else 0.0 for leg in timing.legs]
        self._c.capriole_track(state)
        self._controller.command(timing, dt, late)
        if timing.flight.end != self._landing:
            self._landing = timing.flight.end
            knot = self._segments["start"].searchsorted(min(self._landing, timing.schedule.end))
            self._joints[Q_LAND] = self._segments["power"]["q"][knot, 0]

    def _sample(self) -> None:
        state = self._state
        state.clock, state.leg_clock = self.timing.clock, self.timing.leg_clocks
        self._c.capriole_sample(state)

    def _is_down(self, index: int, leg: Leg) -> bool:
        state, units, knee = self._state, self._plan.units, 3 * index + 2
        x, y, z = state.now.normal[3 * index : 3 * index + 3]
        jacobian = state.body.jacobian[index]
        lever = x * jacobian[0][2] + y * jacobian[1][2] + z * jacobian[2][2]
        if leg.phase is Phase.SWING:
            return self._knees.jumped(index, lever, state.now.qdd[knee] + state.extra_acceleration[knee])
        vx, vy, vz = state.body.foot_velocity[index]
        resting = x * vx + y * vy + z * vz > -RESTING_SPEED * units.speed
        return self._knees.jumped(index, lever) or (resting and leg.age > state.lead + PROBE_TIME * units.time)
