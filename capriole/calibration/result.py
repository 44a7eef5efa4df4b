"""What a calibration found, as numbers, as text and as a robot's file."""

from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np

from capriole.calibration.causes import Comparison, cause_of_misfit
from capriole.calibration.robot_file import check_robot_path, robot_toml
from capriole_common.atomic import atomic_write
from robots.robot import Robot

ERRORS = {  # the kinds of equation in each, and the unit
    "force on the trunk": ((0, 1, 2), "N"),
    "moment on the trunk": ((3, 4, 5), "N·m"),
    "torque of a swinging leg": ((6, 7, 8), "N·m"),
}


class Value(NamedTuple):
    label: str
    unit: str
    described: float
    fitted: float  # the same as `described`, unless `determined`
    deviation: float  # one standard deviation
    determined: bool

    def texts(self) -> tuple[str, str, str]:
        """The two values and the deviation, to two digits of the deviation."""
        places = int(np.clip(1 - np.floor(np.log10(self.deviation)), 0, 5))
        described, fitted, deviation = (f"{round(x, places) + 0.0:.{places}f}" for x in self[2:5])
        return described, fitted, deviation


@dataclass(frozen=True, eq=False)
class Calibration:
    """`save` writes the robot's file, and `capriole.write_report` a page."""

    described: Robot  # as it was before
    logs: list[str]
    weighed: float | None  # kg
    values: dict[str, Value]
    comparison: Comparison
    settings: dict[str, Any]  # the fitted robot, as the keys of a robot's file

    @property
    def errors(self) -> dict[str, dict[str, Any]]:
        """The root mean square on the windows that were not fitted, before and after."""
        compared = self.comparison
        found: dict[str, dict[str, Any]] = {}
        for name, (kinds, unit) in ERRORS.items():
            chosen = compared.held_out[:, None] & np.isin(compared.kinds, kinds) & np.isfinite(compared.fitted)
            if chosen.any():
                misses = {"before": compared.miss_before, "after": compared.fitted - compared.commanded}
                found[name] = {when: float(np.sqrt(np.mean(miss[chosen] ** 2))) for when, miss in misses.items()}
                found[name]["unit"] = unit
        return found

    @property
    def problem(self) -> str | None:
        """Why the fit should not be trusted, if it should not."""
        errors = self.errors
        if cause := cause_of_misfit(self.described, self.comparison, errors["force on the trunk"]["after"]):
            return f"the fitted robot does not explain the logs: {cause}"
        if np.prod([error["after"] / error["before"] for error in errors.values()]) > 1.5 ** len(errors):
            return "the fitted robot explains the held-out data worse than the description did; fly `calibration`"
        return None

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.weighed is None:
            notes.append(
                "A log cannot tell a heavy robot from a weak one, so the motors' strength is kept, and the masses, "
                "armature and friction are right only in proportion to it. Weigh the robot and give --mass."
            )
        if any(not value.determined for name, value in self.values.items() if name != "strength"):
            notes.append(
                "The logs say too little about the values marked as kept, so those stay as they were described."
            )
        return notes

    def save(self, path: str | Path) -> None:
        """Write the robot's file, which `--robot` and `capriole.load_motion` take."""
        check_robot_path(Path(path))
        with atomic_write(Path(path), toml=True) as stream:
            stream.write(robot_toml(self.settings, str(self)).encode())

    def summary(self) -> dict[str, Any]:
        """As JSON values."""
        return {
            "robot": self.described.name,
            "logs": self.logs,
            "values": {name: value._asdict() for name, value in self.values.items()},
            "undetermined": [name for name, value in self.values.items() if not value.determined],
            "held_out_error": self.errors,
            "notes": self.notes,
            "problem": self.problem,
        }

    def __repr__(self) -> str:
        fitted = sum(value.determined for value in self.values.values())
        return f"<Calibration of {self.described.name}: {fitted} of {len(self.values)} values fitted>"

    def __str__(self) -> str:
        lines = [f"{'':<32}{'described':>10}{'fitted':>10}   ± 1σ"]
        for value in self.values.values():
            described, fitted, deviation = value.texts()
            fitted = fitted if value.determined else "kept"
            lines.append(f"{value.label:<32}{described:>10}{fitted:>10}   ± {deviation} {value.unit}".rstrip())
        lines += ["", f"{'RMS error on held-out data':<32}{'before':>10}{'after':>10}"]
        lines += [f"{name:<32}{e['before']:>10.3f}{e['after']:>10.3f}   {e['unit']}" for name, e in self.errors.items()]
        return "\n".join([*lines, "", *(fill(note, 100) for note in self.notes)]).rstrip()
