"""Ways to spoil a simulated robot's sensors. Each changes an array laid out as `Sensors.values`, in place."""

import itertools

import numpy as np

IMU = slice(24, 34)
_BOARD = np.r_[0:6, 12:18]  # one leg board serves two legs


def spoil(run, change):
    """From now on the guard, and so the runtime, gets what `change` has made of each measurement."""
    sense = run.robot.guard.sense

    def spoilt(values, now_us):
        change(values := values.copy())
        return sense(values, now_us)

    run.robot.guard.sense = spoilt


def held(part, ticks=10**9):
    count, kept = itertools.count(), {}

    def change(values):
        if next(count) % ticks == 0:
            kept["values"] = values[part].copy()
        values[part] = kept["values"]

    return change


def _zeros(values, random):
    values[:24] = 0


def _failed_transfer(values, random):
    """Zeros from one board, after the stock software has added the motors' offsets."""
    values[_BOARD] = [0, 1.57, 2.8] * 2 + [0] * 6


def _wrong_checksum(values, random):
    with np.errstate(invalid="ignore"):
        values[_BOARD] = np.frombuffer(random.bytes(4 * len(_BOARD)), np.float32)


BAD_FRAMES = {"zeros": _zeros, "failed transfer": _failed_transfer, "wrong checksum": _wrong_checksum}
