"""How the simulated world differs from the model. The controller is never told."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

import numpy as np

from capriole_common.errors import InputError

_ALLOWED = {
    "mass_scale": (0.1, 10),
    "friction": (0.01, 5),
    "landing_height": (-1, 1),
    "delay_ms": (0, 1000),
    "packet_loss": (0, 1),
    "battery_v": (1, 1000),
    "knee_gain": (0, 10),
    "heading_deg": (-3600, 3600),
    "seed": (0, 2**63 - 1),
}
SWEPT = {
    "mass_scale": (0.9, 1.1),
    "friction": (0.6, 1.0),
    "landing_height": (-0.03, 0.03),
    "delay_ms": (0.0, 6.0),
    "packet_loss": (0.0, 0.02),
    "battery_v": (22.0, 25.0),
    "knee_gain": (1.0, 2.42),
    "heading_deg": (-180.0, 180.0),
}
SWEPT_NOMINAL_VOLTAGE = 24.0


@dataclass(frozen=True)
class Scenario:
    mass_scale: float = 1.0  # on every link's mass and inertia
    friction: float = 0.8
    landing_height: float = 0.0  # m: the ground moves by this much during the first flight
    delay_ms: float = 2.0  # from a measurement to the torque that answers it
    packet_loss: float = 0.0  # the chance of losing each message, in each direction
    battery_v: float | None = None  # None: the motors' nominal voltage
    knee_gain: float = 1.0  # on the knee's kp and kd, after the guard
    heading_deg: float = 0.0  # the robot and the terrain are turned by this much
    seed: int = 0  # of the sensors' noise and bias, and of the losses

    def with_settings(self, settings: Iterable[str]) -> "Scenario":
        """Apply `KEY=VALUE` texts, as `--set` takes them."""
        return replace(self, **dict(map(_parse, settings)))  # type: ignore[arg-type]

    def settings(self) -> list[str]:
        """The texts that make this scenario, exactly, from the default one."""
        default = asdict(Scenario())
        return [f"{key}={value!r}" for key, value in asdict(self).items() if value != default[key]]

    @classmethod
    def draw(cls, seed: int, index: int, nominal_voltage: float = SWEPT_NOMINAL_VOLTAGE) -> "Scenario":
        """Scenario number `index` of a sweep. It does not depend on how many are drawn."""
        random = np.random.default_rng([seed, index])
        values = {key: float(random.uniform(*span)) for key, span in SWEPT.items()}
        values["battery_v"] *= nominal_voltage / SWEPT_NOMINAL_VOLTAGE
        return cls(**{key: round(value, 4) for key, value in values.items()}, seed=int(random.integers(2**31)))


def _parse(setting: str) -> tuple[str, float]:
    key, equals, text = (part.strip() for part in setting.partition("="))
    if key not in _ALLOWED:
        nearest = "".join(f'did you mean "{match}"? ' for match in difflib.get_close_matches(key, _ALLOWED, 1))
        raise InputError(f'--set {setting}: no key "{key}"; {nearest}The keys are {", ".join(_ALLOWED)}')
    if not equals:
        raise InputError(f"--set {setting}: no value; write --set {key}=VALUE")
    low, high = _ALLOWED[key]
    try:
        value = int(text) if key == "seed" else float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        kind = "a whole number" if key == "seed" else "a number, with a decimal point and no unit,"
        raise InputError(f"--set {setting}: {key} must be {kind} from {low} to {high}")
    return key, value
