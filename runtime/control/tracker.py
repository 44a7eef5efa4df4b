"""The C of the control stage: the error from the reference, the MPC's answer to it, and the command."""

from runtime.settings import Settings
from runtime.signals import Signals


class Tracker:
    """It reads the state, the phases and the reference, and writes `signals.command` and `signals.feedback`."""

    def __init__(self, signals: Signals, settings: Settings) -> None:
        self._signals, self._settings = signals, settings
        self.mpc = signals.plan.library.open_mpc(settings.iteration_cap)
        wires = signals.named("robot", "state", "phases", "reference", "command", "feedback")
        self._struct = signals.ffi.new("control_t *", wires | {"mpc": self.mpc})
        self.memory = self._struct.tracker  # its `tracker_t`, for a controller to read

    def restart(self) -> None:
        """Keep nothing of the last motion, and take the gains for the selected plan."""
        settings, units = self._settings, self._signals.plan.description.units
        self._struct.gains = {
            "swing": units.gains(settings.swing_kp, settings.swing_kd),
            "stance": units.gains(settings.stance_kp, settings.stance_kd),
            "landing_kd": units.gains(0, settings.landing_kd)[1],
            "early_share": settings.early_share,
            "probe_force": settings.probe_force * units.force,
        }
        self._signals.c.capriole_restart_control(self._struct)

    def zero_error(self) -> None:
        """When a reference begins, it is laid on the robot."""
        self._signals.c.capriole_zero_error(self._struct)

    def update(self) -> None:
        """On every tick, whichever controller follows: form the error, and pose the MPC's problem."""
        self._signals.c.capriole_track(self._struct)

    def correct(self) -> bool:
        """Solve that problem, and keep its answer as the correction. False if the solve fails."""
        c = self._signals.c
        return bool(c.capriole_correct(self._struct) == c.CAPRIOLE_SOLVED)

    def drop_correction(self) -> None:
        self._signals.c.capriole_drop_correction(self._struct)

    def command(self) -> None:
        """The reference with the correction, through inverse dynamics."""
        self._signals.c.capriole_command(self._struct)

    def feed_forward(self) -> None:
        """The reference's own torques, angles and rates. It writes no gains."""
        self._signals.c.capriole_feed_forward(self._struct)
