"""Why the robot, as it is now, may not do what the table of transitions allows."""

from firmware_bridge.messages import GuardFault
from runtime.description import Description, Stance
from runtime.estimation.sensor_check import SensorCheck
from runtime.estimation.sensor_stream import SensorStream
from runtime.modes import PASSIVE, READY, WALK, Mode
from runtime.pipeline import Pipeline
from runtime.settings import Settings
from runtime.supervisor.lying import on_its_legs
from runtime.supervisor.safety import wrong_start
from runtime.supervisor.transitions import Event, Request


class Preconditions:
    def __init__(self, stream: SensorStream, checks: SensorCheck, pipeline: Pipeline, settings: Settings) -> None:
        self._stream, self._checks, self._settings = stream, checks, settings
        self._signals, self._localiser = pipeline.signals, pipeline.localiser

    def refusal(self, request: Request, mode: Mode, present: Description, wanted: Description) -> str | None:
        """`present` is the plan that is selected, and `wanted` the one that the request is for."""
        verb = request.verb
        if verb in (Event.STOP, Event.CLEAR):
            return None
        if self._stream.fault:
            return self._stream.fault
        if verb in (Event.STAND, Event.RECOVER) and (refusal := self._cannot_rise(verb, mode, present)):
            return refusal
        if verb == Event.WALK:
            return cannot_walk(self._settings, wanted, wanted.first if mode is READY else wanted.last) or self._hanging(
                wanted
            )
        if verb == Event.FLY and wanted.needs_pose and not self._localiser.heard:
            return "this plan needs a pose from outside, and none has come; see docs/pose.md"
        if mode is WALK:
            return _no_stance(wanted, wanted.first)
        if verb == Event.FLY and wanted is not present:
            return f'the robot stands ready for another plan; ask for "stand {request.plan}" first, or "walk"'
        return self.cannot_fly(wanted) if verb == Event.FLY else None

    def _cannot_rise(self, verb: str, mode: Mode, plan: Description) -> str | None:
        if (sensors := self._stream.last) is None:
            return None
        if sensors.faults:
            return f'the guard has a fault ({GuardFault(sensors.faults).describe()}); "clear" it first'
        if verb == Event.RECOVER:
            return self._checks.unfit_to_fly(plan.gravity)
        return self._checks.unfit_to_stand(plan) or (on_its_legs(plan, sensors) if mode is PASSIVE else None)

    def cannot_fly(self, plan: Description) -> str | None:
        sensors = self._stream.last
        if refusal := self._hanging(plan) or (sensors and wrong_start(sensors, self._signals, plan)):
            return refusal
        return self._checks.unfit_to_fly(plan.gravity)

    def _hanging(self, plan: Description) -> str | None:
        """A plan that does not start at rest on its feet starts from a rig."""
        if plan.first and self._signals.state.lifted:
            return "no foot is loaded, so the robot seems to hang or to be lifted; stand it on the ground"
        return None


def cannot_walk(settings: Settings, plan: Description, stance: Stance | None) -> str | None:
    """Why the robot may not walk from this first or last `stance` of the plan, or up to it."""
    if not settings.walk:
        return "walking is off; use `drive`, or make the Controller with walk=True"
    return _no_stance(plan, stance)


def _no_stance(plan: Description, stance: Stance | None) -> str | None:
    if not plan.gravity or not stance:
        return "walking needs gravity, and a motion that starts and ends at rest on four feet"
    return None
