"""How to plan, as opposed to what. This module imports no solver, so the command line can list the choices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from capriole_common.errors import InputError

METHODS = ("cen-wbd", "wbd", "srbm-ik")
NLP_SOLVERS = ("fatrop", "ipopt")
WBD_SOLVERS = ("riccati", "fddp")
MAX_ITERATIONS = 50


def _quiet(message: str) -> None:
    pass


@dataclass(frozen=True)
class Options:
    method: str = "cen-wbd"
    iterations: int | None = None  # rounds; None stops at consensus
    nlp: str = "fatrop"
    wbd_solver: str = "riccati"
    log: Callable[[str], None] = _quiet  # one line a round
    status: Callable[[str], None] = _quiet  # one line an iteration
    advises: bool = True  # a refusal looks for a nearby motion that plans
    landed: Callable[[Any, Any], Any] | None = None  # from a motion and its plan to one that lands, or a `PlanError`

    def __post_init__(self) -> None:
        for name, known in (("method", METHODS), ("nlp", NLP_SOLVERS), ("wbd_solver", WBD_SOLVERS)):
            if (value := getattr(self, name)) not in known:
                raise InputError(f'no {name} "{value}"; choose one of {", ".join(known)}')
        if self.iterations is not None and not 1 <= self.iterations <= MAX_ITERATIONS:
            raise InputError(
                f"iterations = {self.iterations}; give 1 to {MAX_ITERATIONS}, or leave it out to stop at consensus"
            )
