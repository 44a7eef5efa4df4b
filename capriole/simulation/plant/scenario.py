"""How the simulated world differs from the model. The controller is never told. docs/simulation.md has the keys."""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY
from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion

if TYPE_CHECKING:
    from robots.robot import Robot

PROFILES = ("rough", "lab")
# The Mini Cheetah's voltage, mass and leg length, for which the swept ranges are written.
_VOLTAGE, _MASS, _LENGTH = 24.0, 8.912, 0.404
_SEEDS = ("seed", "noise_seed")
_IMU_RATES = (100.0, 200.0, 500.0)


def _key(default: float | None, allowed: tuple[float, float], **spans: tuple[float, ...]) -> Any:
    return field(default=default, metadata={"allowed": allowed, **spans})


@dataclass(frozen=True)
class Scenario:
    """The defaults are our best estimate of a real robot.

    Each key has its allowed range, then the one that is `swept` always, or from the `rough` or the `lab` profile on.
    """

    mass_scale: float = _key(1.0, (0.1, 10), swept=(0.9, 1.1))  # on every link's mass and inertia
    friction: float = _key(0.8, (0.01, 5), swept=(0.6, 1.0), lab=(0.4, 1.0))
    landing_height: float = _key(0.0, (-1, 1), swept=(-0.03, 0.03))  # m that the ground moves in mid-flight
    delay_ms: float = _key(6.0, (0, 1000), swept=(0, 6))  # from a sensor message to the torque that answers it
    packet_loss: float = _key(0.0, (0, 1), swept=(0, 0.02))  # of each message, in each direction
    battery_v: float | None = _key(None, (1, 1000), swept=(22, 25))  # None: the motors' nominal voltage
    knee_gain: float = _key(1.0, (0, 10), swept=(1, 2.42))  # on the knee's kp and kd, after the guard
    heading_deg: float = _key(0.0, (-3600, 3600), swept=(-180, 180))  # turns the robot and the terrain
    seed: int = _key(0, (0, 2**63 - 1))  # of the noise, the biases, the losses and the directions
    noise_seed: int = _key(0, (0, 2**63 - 1))  # of the noise and the losses alone, so that one robot can fly again
    imu_lag_ms: float = _key(2.0, (0, 100), rough=(0, 10))  # the age of the IMU's values in a sensor message
    imu_hz: float = _key(200.0, (1, 500), rough=_IMU_RATES)
    encoder_lag_ms: float = _key(2.0, (0, 100), rough=(0, 4))
    gyro_range_dps: float | None = _key(None, (1, 1e5), rough=(900, 2000))  # None: that of the robot's file
    acc_range_g: float | None = _key(None, (0.1, 1e3), rough=(8, 16), lab=(4, 16))
    sensor_noise: float = _key(1.0, (0, 100), rough=(0.5, 1.5))
    payload_kg: float = _key(0.0, (0, 1000), rough=(0, 0.1 * _MASS))
    com_offset_m: float = _key(0.0, (0, 1), rough=(0, 0.015))  # of the trunk's centre of mass
    foot_mass_kg: float = _key(0.0, (0, 100), rough=(0, 0.04))
    motor_strength: float = _key(1.0, (0, 10), rough=(0.9, 1.1))
    battery_sag: float = _key(0.06, (0, 1), rough=(0, 0.12))
    belt_hz: float = _key(50.0, (0, 300), rough=(30, 100))  # 0: no stretch
    backlash_rad: float = _key(0.005, (0, 0.5), rough=(0, 0.01))
    floor_ms: float = _key(6.0, (1, 100), rough=(4, 12), lab=(4, 20))
    push_m_s: float = _key(0.0, (0, 100), rough=(0, 0.2))
    armature_scale: float = _key(1.0, (0.05, 20), lab=(0.5, 2))
    knee_armature_scale: float | None = _key(None, (0.05, 20), lab=(0.5, 2))  # None: as the other joints'
    joint_friction_scale: float = _key(1.0, (0, 100), lab=(0.3, 2.5))
    weak_motor: float = _key(1.0, (0, 1), lab=(0.85, 1))  # on one motor's torque
    joint_zero_rad: float = _key(0.0, (0, 1), lab=(0, 0.03))  # the largest of the twelve errors
    rate_scale: float = _key(1.0, (0.1, 10), lab=(1, 1.08))
    acc_scale: float = _key(1.0, (0.1, 10), lab=(0.97, 1.03))
    imu_tilt_deg: float = _key(0.0, (0, 45), lab=(0, 2))
    gyro_bias: float = _key(0.0, (0, 1), lab=(0, 0.01))  # rad/s
    floor_tilt_deg: float = _key(0.0, (0, 45), lab=(0, 2))
    foot_spin_m: float = _key(0.0, (0, 1), lab=(0, 0.02))  # the feet's torsional friction, as MuJoCo defines it
    foot_roll_m: float = _key(0.0, (0, 1), lab=(0, 0.01))  # and their rolling friction
    start_error_m: float = _key(0.0, (0, 10), lab=(0, 0.02))  # from its mark on the terrain
    start_error_deg: float = _key(0.0, (0, 180), lab=(0, 2))
    pose_hz: float = _key(0.0, (0, 500))  # of a pose from outside; 0: there is none
    pose_lag_ms: float = _key(50.0, (0, 1000))
    pose_noise_m: float = _key(0.005, (0, 1))
    unseen_step_m: float = _key(0.0, (-1, 1))  # its height
    unseen_step_at_m: float | None = _key(None, (0, 100))  # from the start. None: half way, or clear of the feet

    def changed(self, values: Mapping[str, Any], where: str = "") -> "Scenario":
        """With these keys' values. Raises an `InputError` that starts with `where` and names a bad one."""
        given = {"knee_armature_scale": None, **values} if "armature_scale" in values else values
        return replace(self, **{key: _checked(key, value, where) for key, value in given.items()})

    def changes(self) -> dict[str, Any]:
        """The values that make this scenario from the default one."""
        default = asdict(Scenario())
        return {key: value for key, value in asdict(self).items() if value != default[key]}

    def settings(self, also: Container[str] = ()) -> list[str]:
        """The same, and `also` these keys, as `KEY=VALUE` texts that `--set` reads back exactly."""
        changes = self.changes()
        return [f"{key}={value!r}" for key, value in asdict(self).items() if key in changes or key in also]

    @classmethod
    def draw(cls, seed: int, index: int, robot: "Robot | None" = None, profile: str | None = None) -> "Scenario":
        """Scenario number `index` of a sweep. It does not depend on how many are drawn."""
        random, scales = np.random.default_rng([seed, index]), _scales(robot)

        def drawn(key: str, span: tuple[float, ...]) -> float:
            value = random.choice(span) if key == "imu_hz" else random.uniform(*np.multiply(span, scales.get(key, 1)))
            return round(float(value), 4)

        levels = list(SPANS)[: list(SPANS).index(profile or "swept") + 1]
        spans = {key: span for level in levels for key, span in SPANS[level].items()}
        values: dict[str, Any] = {key: drawn(key, span) for key, span in spans.items()}
        if robot and "acc_range_g" in values:  # a sensor may be set to less than its range, but not to more
            values["acc_range_g"] = min(values["acc_range_g"], round(robot.imu.acc_range / EARTH_GRAVITY, 4))
        return cls(**values, seed=int(random.integers(2**31)))


_RULES = {key.name: key.metadata for key in fields(Scenario)}
KEYS = tuple(_RULES)
SPANS = {level: {key: rule[level] for key, rule in _RULES.items() if level in rule} for level in ("swept", *PROFILES)}
FACTORS = tuple(dict.fromkeys(key for spans in SPANS.values() for key in spans))


def _scales(robot: "Robot | None") -> dict[str, float]:
    """On the ranges that depend on the robot's size."""
    if robot is None:
        return {}
    mass, length = robot.mass / _MASS, robot.leg_length / _LENGTH
    scales = {"battery_v": robot.motors.voltage / _VOLTAGE, "payload_kg": mass, "foot_mass_kg": mass}
    return scales | {"com_offset_m": length, "push_m_s": math.sqrt(length)}


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The values of `KEY=VALUE` texts, as `--set` takes them."""
    values = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if key in _RULES and not equals:
            raise InputError(f"--set {setting}: no value; write --set {key}=VALUE")
        try:
            value = int(text) if key in _SEEDS else float(text)
        except ValueError:
            value = math.nan
        values[key] = _checked(key, value, f"--set {setting}: ")
    return values


def _checked(key: str, value: Any, where: str) -> Any:
    if key not in _RULES:
        raise InputError(f'{where}no key "{key}"; {suggestion(key, _RULES)}')
    if value is None and getattr(Scenario, key) is None:
        return None
    low, high = _RULES[key]["allowed"]
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral if key in _SEEDS else Real)
        or not low <= value <= high
    ):
        kind = "a whole number" if key in _SEEDS else "a number, with a decimal point and no unit,"
        raise InputError(f"{where or f'{key} is {value!r:.40}: '}{key} must be {kind} from {low} to {high}")
    return int(value) if key in _SEEDS else float(value)  # type: ignore[call-overload]
