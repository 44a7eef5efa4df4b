"""Whether each joint answers its motor.

A standing robot hides a dead motor, since its other joints hold that leg in place. So each leg shakes its joints in
turn, with a small torque at a frequency of its own, and the joint's rate must show that frequency. The torque is
raised only for a joint that has not answered, since shaking hard would make the foot slide.
"""

from collections.abc import Sequence

import numpy as np

from capriole_common.conventions import JOINTS, Array
from capriole_common.units import Units
from firmware_bridge.messages import RATES, TAU_FF

TICKS = 40  # of one round
CYCLES = (3, 4, 5, 6)  # of each leg's torque, in a round
BACKGROUND = [1, 2, 7, 8]  # cycles at which nothing is shaken
CONTRAST = 1.2  # times the rate at those is taken off an answer, since a joint that gives way moves at all of them
# In the robot's units:
TORQUES = (0.06, 0.1, 0.16, 0.25, 0.25, 0.25)  # in the rounds that a joint is given; a nudge can spoil two
ANSWER = 0.025  # the least amplitude of the rate that counts: five times what the encoders' noise gives

_WAVES = np.cos(2 * np.pi * np.outer(CYCLES, np.arange(TICKS)) / TICKS)


class JointCheck:
    """When it is `done`, it has a `failure` if a joint has not answered."""

    def __init__(self, units: Units) -> None:
        self._units, self._untried = units, [[3 * leg + 2, 3 * leg + 1, 3 * leg] for leg in range(4)]
        self._rounds = [0] * 12  # that each joint has failed
        self.done = False
        self.failure: str | None = None
        self._begin_round()

    def _begin_round(self) -> None:
        self._tick, self._rates, self._torques = 0, np.zeros((TICKS, 12)), np.zeros((TICKS, 12))
        for wave, joints in zip(_WAVES, self._untried, strict=True):
            for joint in joints[:1]:
                self._torques[:, joint] = TORQUES[self._rounds[joint]] * self._units.torque * wave

    def step(self, values: Sequence[float], joints: Array) -> None:
        """Take one tick's sensors, and add the torques to its command. It counts ticks, at whatever rate they come."""
        if self.done:
            return
        self._rates[self._tick] = values[RATES]
        joints[TAU_FF] += self._torques[self._tick]
        self._tick += 1
        if self._tick == TICKS:
            self._end_round()

    def _end_round(self) -> None:
        spectrum = np.abs(np.fft.rfft(self._rates, axis=0)) * 2 / TICKS * self._units.time
        answered = spectrum > ANSWER + CONTRAST * spectrum[BACKGROUND].mean(axis=0)
        for cycles, joints in zip(CYCLES, self._untried, strict=True):
            if joints and answered[cycles, joints[0]]:
                del joints[0]
            elif joints:
                self._rounds[joints[0]] += 1
        if silent := [name for name, rounds in zip(JOINTS, self._rounds, strict=True) if rounds == len(TORQUES)]:
            self.failure = f"{silent[0]} does not answer its commands; check that motor, its encoder and its cable"
        self.done = bool(silent) or not any(self._untried)
        if not self.done:
            self._begin_round()
