"""One tick of following a reference: estimate, detect touchdowns, shift the clock, and run the controller."""

from firmware_bridge.messages import Q_LAND
from runtime.description import Description, Schedule
from runtime.following.controller import Controller
from runtime.following.mpc import CentroidalMpc
from runtime.following.time_shift import Timing, Touchdown, start_clock
from runtime.library import Library
from runtime.sensing.estimator import Estimator
from runtime.sensing.latency import TICK
from runtime.settings import Settings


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
        self._library, self._step_timing = library, settings.step_timing
        self.timing: Timing = state.timing
        poses, times = segments["power"]["q"][:, 0], segments["start"]
        self._landing_poses = {
            landing: poses[times.searchsorted(min(landing, plan.plan.end))].tolist() for _, landing in plan.plan.flights
        }
        state.detector = settings.knee_jump, plan.units.time, plan.units.speed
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
        self._spans = start_clock(self._library, schedule, self._plan.units.time)
        self.touchdowns: list[Touchdown] = []  # of a plan: a walk's are not kept
        self.controller = self._walking if self._state.walking else self._flying
        self._error[:], self._state.step_timing = 0, self._step_timing and self.controller is self._walking
        self.controller.reset()
        self._c.capriole_take_phases(self._state)
        self._c.capriole_trust(self._state)

    def observe(self, values: "memoryview[float]", dt: float, delay: float, advance: bool = True) -> None:
        self._c.capriole_trust(self._state)
        self._estimator.update(values, dt)
        if not advance and (loop := self._estimator.latency.loop) is not None:
            self._unseen_delay = loop + TICK / 2 - delay
        landed = self._c.capriole_observe(self._state, delay + self._unseen_delay, advance)
        if landed and not self._state.walking:
            for index in range(landed):
                event = self.timing.touchdowns[index]
                self.touchdowns.append(Touchdown(event.leg, event.planned, event.detected))

    def command(self, dt: float, late: bool) -> None:
        if self._c.capriole_keep_time(self._state):
            self._state.joints[Q_LAND] = self._landing_poses[self.timing.flight.end]
        self.controller.command(self.timing, dt, late)
