"""The audit's findings."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from capriole_common.conventions import Array

ROUNDING = 1e-3  # of a check's unit: the limit of one that has no allowance


@dataclass(frozen=True)
class Check:
    """The worst `value` of one check, and when and where it occurs. It passes at or under `limit`."""

    name: str
    value: float
    limit: float
    unit: str
    time: float
    where: str = ""

    @property
    def passed(self) -> bool:
        return self.value <= self.limit

    def __str__(self) -> str:
        place = f", {self.where}" if self.where else ""
        return f"{self.name}: {self.value:.3g} {self.unit} (limit {self.limit:g}) at {self.time:.3f} s{place}"


def worst(name: str, values: Array, limit: float, unit: str, times: Array, places: Sequence[str] = ()) -> Check:
    """The check of `values`, whose leading axes are those of `times` and whose last, if any, is named by `places`."""
    table = np.nan_to_num(np.asarray(values, dtype=float), nan=1e30, posinf=1e30, neginf=-1e30).reshape(times.size, -1)
    row, column = np.unravel_index(table.argmax(), table.shape)
    where = places[column] if places else ""
    return Check(name, max(0.0, float(table[row, column])), limit, unit, float(times.ravel()[row]), where)


@dataclass(frozen=True)
class Audit:
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> list[Check]:
        """The farthest past its limit first."""
        return sorted(
            (check for check in self.checks if not check.passed), key=lambda check: -check.value / check.limit
        )

    def summary(self) -> str:
        if self.passed:
            return f"passed all {len(self.checks)} checks"
        shown, rest = self.failures[:3], [check.name for check in self.failures[3:]]
        return "failed the audit: " + "; ".join(map(str, shown)) + (f"; also {', '.join(rest)}" if rest else "")

    def __repr__(self) -> str:
        return f"<Audit: {self.summary()}>"

    def table(self) -> str:
        return "\n".join(f"{'ok  ' if check.passed else 'FAIL'}  {check}" for check in self.checks)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Audit":
        return cls(tuple(Check(**{key: check[key] for key in check if key != "passed"}) for check in record["checks"]))

    def record(self) -> dict[str, Any]:
        return {"passed": self.passed, "checks": [asdict(check) | {"passed": check.passed} for check in self.checks]}
