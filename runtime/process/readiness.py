"""Whether the robot may be moved, going by what the tick does not see, and what the operator can do if not."""

from collections import deque

from capriole_common.conventions import JOINTS
from firmware_bridge.link import explain_silence
from firmware_bridge.messages import TICK_US, GuardFault, Remote, Vitals

LOWEST_RATE = 400.0  # Hz of the robot's states, at which a motion may start
WARM = 10.0  # °C under a motor's limit
HOLD_A_BUTTON = "switch the remote on; if it is on, hold R1 for as long as the robot is up"
OLD_RELAY = "the relay is from an earlier release, and cannot finish a jump alone; build it again (docs/relay.md)"
_RATE_TICKS = 250  # over which the rate is measured
_REMEDIES = {
    GuardFault.ESTOP: "release the e-stop, which is still engaged",
    GuardFault.SENSOR: "check the encoders' cables",
    GuardFault.SHUTDOWN: "start the relay again",
    GuardFault.REMOTE_LOST: HOLD_A_BUTTON,
    GuardFault.OTHER_SENDER: "do `run release`, or end the other program",
    GuardFault.HOT_MOTOR: "let the motor cool",
    GuardFault.FLAT_BATTERY: "charge the battery",
    GuardFault.DRIVE: "see `run monitor` for which motor it is, and switch the robot off and on",
    GuardFault.BATTERY_ALARM: "reseat the battery, or change it",
}


def warm_motors(vitals: Vitals | None) -> str | None:
    """Names those that are near their limit or past it, the hottest first."""
    if vitals is None:
        return None
    warm = [pair for pair in zip(vitals.motor_c, JOINTS, strict=True) if pair[0] >= vitals.motor_limit_c - WARM]
    names = ", ".join(f"{joint} is at {celsius:.0f} °C" for celsius, joint in sorted(warm, reverse=True))
    return f"{names}, and the limit is {vitals.motor_limit_c:.0f} °C" if warm else None


def lasting_faults(faults: GuardFault, vitals: Vitals | None) -> str:
    """What to do about faults that `clear` has not unlatched."""
    motors = warm_motors(vitals) if faults & GuardFault.HOT_MOTOR else None
    remedies = "; ".join(remedy for fault, remedy in _REMEDIES.items() if faults & fault)
    return f"{faults.describe()}{f' ({motors})' if motors else ''}; {remedies or 'wait until the robot is down'}"


def wrong_rate(rate: float, vitals: Vitals | None) -> str:
    """A relay that sends no vitals is part of the robot's own software, whose loop sets the rate."""
    if vitals is None:
        remedy = "check the relay's controller_dt and the load"
    elif vitals.simulated:
        remedy = "set the simulator's step to 0.002 s (SIMULATE_DT in unitree_mujoco's config.py), and check the load"
    else:
        remedy = "check the robot's network and this computer's load"
    return f"sensors come at {rate:.0f} Hz, not {1e6 / TICK_US:.0f}; {remedy}"


def why_silent(bus: str, vitals: Vitals | None) -> str:
    """`vitals` are the last that were heard before the silence, if any were."""
    if vitals is None:
        return explain_silence(bus)
    remedy = "see whether the simulator has ended" if vitals.simulated else "check that it is on, and its cable"
    return f"the robot's states have stopped, or the relay has died; {remedy}"


class Readiness:
    def __init__(self) -> None:
        self.vitals: Vitals | None = None  # the last
        self._stamps: deque[tuple[int, int]] = deque(maxlen=_RATE_TICKS)

    def count(self, sequence: int, time_us: int) -> None:
        """Call with each sensor message. The rate is the relay's own, on the robot's clock."""
        self._stamps.append((sequence, time_us))

    def refusal(self, words: str) -> str | None:
        request = words.partition(" ")[0]
        if request in ("stop", "clear"):
            return None
        if self.vitals and self.vitals.remote == Remote.SILENT:
            return f"the remote is not heard, so there is no e-stop; {HOLD_A_BUTTON}"
        if request == "stand" or not self._stamps:
            return None
        (first, first_us), (last, last_us) = self._stamps[0], self._stamps[-1]
        rate = 1e6 * (last - first) / (last_us - first_us) if last > first and last_us > first_us else LOWEST_RATE
        return wrong_rate(rate, self.vitals) if rate < LOWEST_RATE else None
