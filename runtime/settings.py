"""What can be chosen about the runtime. The horizon and the MPC's tolerances are built into a controller's tables."""

import difflib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from capriole_common.errors import InputError
from capriole_common.tolerances import Tolerances

CONTROLLERS = ("mpc", "convex", "pd")
SOLVERS = ("acados", "condensed")


def _number(default: float, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


@dataclass(frozen=True)
class Settings(Tolerances):
    """Gains and speeds are in the robot's own units, so that one set serves every robot: see docs/control.md."""

    controller: str = field(default="mpc", metadata={"choices": CONTROLLERS})
    solver: str = field(default="acados", metadata={"choices": SOLVERS})
    mpc_hz: float = _number(100.0, 10, 500)
    horizon: float = _number(0.05, 0.01, 0.2)  # s
    iteration_cap: int = _number(100, 1, 10_000)  # of active-set changes; acados stops sooner, at its QP_ITERATIONS
    unseen_delay: float = _number(0.0015, 0, 0.01)  # s from the guard to the torque, with half a tick of hold

    measure_latency: bool = True  # while standing up; if so, that replaces `unseen_delay`
    stand_kp: float = _number(2.3, 0, 14)
    stand_kd: float = _number(0.2, 0, 0.7)
    swing_kp: float = _number(0.55, 0, 14)
    swing_kd: float = _number(0.086, 0, 0.7)
    stance_kp: float = _number(0.2, 0, 14)
    stance_kd: float = _number(0.1, 0, 0.7)

    landing_kd: float = _number(0.18, 0, 0.7)  # while a foot lands, before any command can answer that
    knee_jump: float = _number(0.21, 0.01, 100)  # the unplanned change of a knee's rate that means touchdown
    early_share: float = _number(0.53, 0, 1)  # of its planned force, that a leg applies when it is down early
    probe_force: float = _number(0.11, 0, 1)  # with which a late leg reaches for the ground
    step_timing: bool = True  # bring steps forward after a shove
    walk: bool = False  # whether the operator may ask for it
    settle_rounds: int = _number(2, 0, 10)  # of steps on the spot, at most

    # The `pd` controller, and the fallback when a solve fails
    feedforward: bool = True
    pd_kp: float = _number(2.0, 0, 14)
    pd_kd: float = _number(0.35, 0, 0.7)

    # The `convex` controller: its rate, its horizon in seconds, the errors that cost the same, and its swing gains
    convex_hz: float = _number(30.0, 10, 100)
    convex_horizon: float = _number(0.5, 0.02, 0.5)
    convex_attitude: float = _number(0.3, 1e-4, 100)
    convex_position: float = _number(0.05, 1e-4, 100)
    convex_spin: float = _number(0.6, 1e-4, 100)
    convex_speed: float = _number(0.2, 1e-4, 100)
    convex_force: float = _number(0.7, 1e-4, 100)
    convex_foot_kp: float = _number(6.0, 0, 100)
    convex_foot_kd: float = _number(0.05, 0, 100)
    convex_joint_kd: float = _number(0.15, 0, 0.7)

    def __post_init__(self) -> None:
        for setting in fields(self):
            if problem := _problem(getattr(self, setting.name), setting.type, setting.metadata):
                raise InputError(f"settings: {setting.name} is {getattr(self, setting.name)!r}; it must be {problem}")

    @property
    def back_end(self) -> str | None:
        """The solver, if the controller uses one."""
        return self.solver if self.controller == "mpc" else None

    @property
    def tolerances(self) -> Tolerances:
        return Tolerances(**{tolerance.name: getattr(self, tolerance.name) for tolerance in fields(Tolerances)})

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        try:
            values = json.loads(text)
        except ValueError as error:
            raise InputError(f"settings: not JSON ({error})") from None
        if not isinstance(values, dict):
            raise InputError('settings: give a JSON object, such as {"mpc_hz": 250}')
        return cls().changed(values)

    def changed(self, values: Mapping[str, Any]) -> "Settings":
        """With these keys' values. Raises an `InputError` that names a bad one."""
        known = [setting.name for setting in fields(self)]
        for key in values.keys() - known:
            nearest = "".join(f'did you mean "{match}"? ' for match in difflib.get_close_matches(str(key), known, 1))
            raise InputError(f'settings: no key "{key}"; {nearest}The keys are {", ".join(known)}')
        return replace(self, **{key: v.item() if isinstance(v, np.generic) else v for key, v in values.items()})


def _problem(value: Any, kind: Any, rules: Any) -> str | None:
    if kind is bool:
        return None if isinstance(value, bool) else "true or false"
    if kind is str:
        return None if value in rules["choices"] else " or ".join(rules["choices"])
    low, high = rules["range"]
    if isinstance(value, int | kind) and not isinstance(value, bool) and low <= value <= high:
        return None
    return f"a {'whole ' if kind is int else ''}number from {low} to {high}"
