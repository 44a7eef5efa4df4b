"""What `controller.json` says about the robot and the plan."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from runtime.schedule import Schedule
from trajectories.errors import InputError
from trajectories.trajectory import Array


class Units(NamedTuple):
    """The robot's own: its leg's length, its weight, and what follows from those and gravity."""

    length: float
    time: float
    speed: float
    force: float
    torque: float

    def gains(self, kp: float, kd: float) -> tuple[float, float]:
        """A joint's stiffness and damping, from these units to SI."""
        return kp * self.torque, kd * self.torque * self.time


@dataclass(frozen=True, eq=False)
class Description:
    horizon: float
    gravity: float
    friction: float
    mass: float
    inertia: Array  # standing, about the CoM, in body axes
    units: Units
    start: Array  # the plan's first q
    start_torque: Array  # that holds the first pose
    plan: Schedule
    settle: Schedule | None  # steps on the spot in the last pose, if there is room for them

    @classmethod
    def load(cls, folder: Path) -> "Description":
        path = folder / "controller.json"
        try:
            record = json.loads(path.read_text())
            moves = {name: Schedule.of(move["knots"], move["contact"]) for name, move in record["moves"].items()}
            values: dict[str, Any] = {name: record[name] for name in ("horizon", "gravity", "friction", "mass")}
            values |= {name: np.array(record[name]) for name in ("inertia", "start", "start_torque")}
            return cls(**values, units=Units(**record["units"]), plan=moves["plan"], settle=moves.get("settle"))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: not a controller's description ({error}); run `capriole codegen`") from None
