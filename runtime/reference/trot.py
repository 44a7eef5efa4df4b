"""When the trot steps and when it stands. trot.c draws its reference."""

import math
from collections.abc import Callable
from typing import Any

from runtime.contact.contact import EARLY, SWING, Contact
from runtime.description import NEVER, Schedule, Span, Stance
from runtime.reference.obstruction import Obstruction
from runtime.reference.steering import STILL, Velocity
from runtime.signals import Signals

TOPPLING = 0.5  # the share of the way from the feet's middle to their edge at which the capture point calls for steps
# In the robot's units:
MISPLACED = 0.1  # the distance of a foot from its nominal foothold that calls for steps
PLACED = 0.03  # the same distance, under which the steps may end
CALM = 0.06  # the speed under which they may end
DOUBLING_TIME = 5.0  # of stepping on the spot, after which twice `PLACED` and twice `CALM` will do

_STANDING = Schedule(0.0, math.inf, ((Span(-math.inf, math.inf), NEVER),) * 4, (NEVER,))


class Trot:
    def __init__(
        self,
        signals: Signals,
        wires: dict[str, Any],
        contact: Contact,
        step_timing: bool,
        notify: Callable[[str], None],
    ) -> None:
        self._obstruction = Obstruction(signals, notify)
        self._signals, self._contact, self._step_timing = signals, contact, step_timing
        self._struct = signals.ffi.new("trot_t *", {"io": wires})
        self.stride, self._footing = self._struct.stride, self._struct.footing
        self._stopping = 0.0  # s for which it has stepped with no command
        self.rested = 0.0  # s for which it has stood

    def begin(self, stance: Stance | None, running: bool) -> Any:
        """Returns the `trot_t` to sample."""
        plan = self._signals.plan
        self._gait, self._doubling_time = plan.description.gait, DOUBLING_TIME * plan.description.units.time
        self._struct.gait = self._gait[:4]
        self.stand_on(stance)
        self._signals.c.capriole_begin_trot(self._struct, plan.library.trot_tables, running)
        if running:
            self._set_off(self._standing_pair())
        else:
            self._contact.start(_STANDING, self._step_timing)
        return self._struct

    def stand_on(self, stance: Stance | None = None) -> None:
        """Ease into this stance, or else the gait's own."""
        stance = stance or Stance(self._gait.feet)
        self._struct.stance, self.rested = (stance.feet, stance.roll_pitch), 0.0

    def steer(self, velocity: Velocity, dt: float) -> None:
        """Call on every tick, before the contact stage runs."""
        footing, phases = self._footing, self._signals.phases
        self._struct.steering = velocity = self._obstruction.allowed(velocity, self.stride.heading, dt)
        if not self.stride.stepping:
            self.rested += dt
            if velocity != STILL or footing.capture_point > TOPPLING or footing.misplacement > MISPLACED:
                self._set_off()
            return
        self._stopping = self._stopping + dt if velocity == STILL else 0.0
        if phases.changed and self._stopping and SWING not in phases.phase and self._is_calm():
            self._contact.stop_stepping()
            self._signals.c.capriole_set_stepping(self._struct, False)

    def _is_calm(self) -> bool:
        allowance = min(1 + self._stopping / self._doubling_time, MISPLACED / PLACED)
        return bool(self._footing.speed < allowance * CALM and self._footing.misplacement < allowance * PLACED)

    def _standing_pair(self) -> int:
        """The diagonal pair that has more feet down, or else the one that came down later."""
        phases = self._signals.phases
        down = [(phase >= EARLY, start) for phase, start in zip(phases.phase, phases.stance_start, strict=True)]
        starts = [[start for is_down, start in (down[a], down[b]) if is_down] for a, b in ((0, 3), (1, 2))]
        return max((0, 1), key=lambda pair: (len(starts[pair]), max(starts[pair], default=0.0)))

    def _set_off(self, pair: int = 0) -> None:
        """That pair of legs stands first. The clock starts as the other is about to lift."""
        period, swing = self._gait.period, self._gait.swing
        firsts = (-period / 2 * (side != pair) for side in (0, 1, 1, 0))
        legs = tuple((Span(first, first + period - swing),) for first in firsts)
        begin = max(period / 2 - swing - self._signals.phases.lead, 0.0)
        self._contact.start(Schedule(begin, math.inf, legs, (NEVER,), period), self._step_timing)
        self._signals.c.capriole_set_stepping(self._struct, True)
        self.rested = self._stopping = 0.0
