"""Ways to spoil a simulated robot's sensors. Each changes an array laid out as `Sensors.values`, in place."""

import itertools
from collections.abc import Callable

import numpy as np

from capriole.simulation.lockstep import Lockstep
from capriole_common.conventions import Array

Change = Callable[[Array], object]

IMU = slice(24, 34)
_BOARD = np.r_[0:6, 12:18]  # one leg board serves two legs


def spoil(run: Lockstep, change: Change) -> None:
    """From now on the guard, and so the runtime, gets what `change` has made of each measurement."""
    earlier = run.robot.spoil or (lambda values: None)
    run.robot.spoil = lambda values: (change(values), earlier(values))


def held(part: slice | Array, ticks: int = 10**9) -> Change:
    """That part of the values is renewed only every so many ticks."""
    count, kept = itertools.count(), dict[str, Array]()

    def change(values: Array) -> None:
        if next(count) % ticks == 0:
            kept["values"] = values[part].copy()
        values[part] = kept["values"]

    return change


def _zeros(values: Array, random: np.random.Generator) -> None:
    values[:24] = 0


def _failed_transfer(values: Array, random: np.random.Generator) -> None:
    """Zeros from one board, after the stock software has added the motors' offsets."""
    values[_BOARD] = [0, 1.57, 2.8] * 2 + [0] * 6


def _wrong_checksum(values: Array, random: np.random.Generator) -> None:
    with np.errstate(invalid="ignore"):
        values[_BOARD] = np.frombuffer(random.bytes(4 * len(_BOARD)), np.float32)


BAD_FRAMES = {"zeros": _zeros, "failed transfer": _failed_transfer, "wrong checksum": _wrong_checksum}
