"""Measure how long a command takes to show in the encoders, and how much older than theirs the IMU's values are.

No message says either, and at 13 rad/s each millisecond is most of a degree. So the standing robot is made to move a
little. A pseudo-random torque at the knees shows in their rates one loop's delay later. A slow rocking of the trunk
shows in both the knees and the attitude, and the phase between the two is the IMU's age.
"""

import math

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.units import Units
from firmware_bridge.messages import ANGLES, KNEE_RATES, KP, Q_DES, QD_DES, QUAT_WXYZ, SENSOR_VALUES, TAU_FF, TICK_US

TICK = 1e-6 * TICK_US
TICKS = 252  # four rounds of the dither
LONGEST_LOOP = 20  # ticks
AGES = (-0.02, 0.03)  # s: a result outside these is not believed
# In the robot's units:
DITHER = 0.025  # torque
ROCKING = 0.02  # rad of pitch
ROCKING_RATE = 6.0  # rad/T: 4.7 Hz on the Mini Cheetah, well under its legs' resonance
_CLEAR_ANSWER = 4.0  # standard deviations of what noise alone would give
_FEWEST_SAMPLES = 12


def _maximum_length_sequence() -> Array:
    """63 signs that are unlike every shifted copy of themselves."""
    bits = [1] * 6
    while len(bits) < 63:
        bits.append(bits[-5] ^ bits[-6])
    return 2.0 * np.array(bits) - 1


_SIGNS = np.resize(_maximum_length_sequence(), TICKS)
_SIZES = ROCKING * np.minimum(4 * np.sin(np.pi * np.arange(TICKS) / TICKS) ** 2, 1)


class Latency:
    """`loop` and `imu_age` are in seconds, and None until they have been measured."""

    def __init__(self, units: Units) -> None:
        self._units, self._rate = units, ROCKING_RATE / units.time
        self.loop: float | None = None
        self.imu_age: float | None = None
        self.tried = False

    def begin(self, jacobian: Array, arms: Array, standing: bool) -> None:
        """In the trunk's axes: each leg's Jacobian, 4 × 3 × 3, and the feet's places from the centre of mass.

        The trunk is rocked about that centre, where it takes the least force, and so stretches the legs least.
        """
        moved = np.cross(arms, [0, 1, 0])  # the feet, for a unit of pitch
        shape = (np.linalg.pinv(jacobian) @ moved[..., None]).ravel() * standing
        size, phase = _SIZES[:, None], self._rate * np.arange(TICKS)[:, None] * TICK
        self._excitation = np.zeros((TICKS, KP, 12))  # on the command's torques, angles and rates
        self._excitation[:, TAU_FF, 2::3] = DITHER * self._units.torque * _SIGNS[:, None]
        self._excitation[:, Q_DES] = size * np.sin(phase) * shape
        self._excitation[:, QD_DES] = size * self._rate * np.cos(phase) * shape
        levers = arms[:, 0] - arms[:, 0].mean()
        self._pitch = (jacobian[:, 2] * levers[:, None]).ravel() / max(levers @ levers, 1e-9)  # from the joints' angles
        self._samples, self._tick = np.full((TICKS, SENSOR_VALUES), np.nan), 0

    def step(self, values: Array, dt: float, joints: Array) -> bool:
        """Take one tick's sensors, and add the excitation to its command. True when it is over."""
        if self._tick >= TICKS:
            return True
        tick = self._tick = min(self._tick + max(round(dt / TICK), 1), TICKS)
        if tick == TICKS:
            self._conclude()
            return True
        self._samples[tick] = values
        joints[:KP] += self._excitation[tick]
        return False

    def describe(self) -> str:
        loop, age = ("not found" if s is None else f"{1e3 * s:.1f} ms" for s in (self.loop, self.imu_age))
        return f"from a command to the encoders: {loop}; the IMU's age beyond theirs: {age}"

    def _conclude(self) -> None:
        ticks = np.flatnonzero(np.isfinite(self._samples[:, 0]))
        if ticks.size > TICKS / 2:
            # Rounded, since the last bits of NumPy's results may differ between processes and a replay's must not.
            found = self._loop(ticks), self._imu_age(ticks)
            self.loop, self.imu_age = (None if seconds is None else round(seconds, 6) for seconds in found)
        self.tried = True

    def _loop(self, ticks: Array) -> float | None:
        """The delay after which one tick's torque is at work on the knees' rates."""
        ticks = ticks[ticks > LONGEST_LOOP]
        rates = self._samples[ticks, KNEE_RATES].mean(axis=1)
        answer = (rates - rates.mean()) @ _SIGNS[ticks[:, None] - np.arange(LONGEST_LOOP)]
        noise = math.sqrt(ticks.size / 2) * np.diff(rates).std()
        if not _CLEAR_ANSWER * noise < answer[:-2].max():
            return None
        # A delay of no whole number of ticks is shared between neighbours, while what was gained before dies away.
        risen = max(int((answer > answer[:-2].max() / 2).argmax()), 1)
        near = np.arange(max(risen - 2, 0), risen + 1)
        kept = np.clip(answer[risen + 2 :][:3].mean() / answer.max(), 0, 1)
        gained = np.maximum(answer[near + 1] - kept * answer[near], 1e-9)
        return float(np.average(near, weights=gained)) * TICK

    def _imu_age(self, ticks: Array) -> float | None:
        samples = self._samples[ticks]
        pitch = -rotations.up_in_body(samples[:, QUAT_WXYZ].T)[0]
        fresh = np.diff(pitch, prepend=np.nan) != 0  # a slow IMU repeats itself
        if fresh.sum() < _FEWEST_SAMPLES:
            return None
        legs = self._phasor(ticks, samples[:, ANGLES] @ self._pitch)
        if abs(legs) < 0.1 * ROCKING:
            return None
        ratio = self._phasor(ticks[fresh], pitch[fresh]) / legs
        age = -math.atan2(ratio.imag, ratio.real) / self._rate
        return age if 0.3 < abs(ratio) < 4 and AGES[0] < age < AGES[1] else None

    def _phasor(self, ticks: Array, signal: Array) -> complex:
        """The part of a signal that has the rocking's frequency, beside a slow drift."""
        share, phase = ticks / TICKS, self._rate * TICK * ticks
        basis = np.column_stack([np.cos(phase), -np.sin(phase), np.ones_like(share), share, share**2])
        weighted = basis.T * np.sin(np.pi * share) ** 2
        return complex(*np.linalg.solve(weighted @ basis, weighted @ signal)[:2])
