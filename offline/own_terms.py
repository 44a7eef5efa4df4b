"""A user's own costs and limits: functions of one knot, which are traced once into CasADi expressions."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from trajectories.formula import OPERATIONS, QUANTITIES

_MOST_VALUES = 100
_OPERATION_NAMES = {getattr(ca, name): name[3:].lower() for name in dir(ca) if name.startswith("OP_")}


@dataclass(frozen=True)
class Knot:
    """One instant of the motion, as CasADi expressions in SI units. Orders and axes are the trajectory's."""

    q: Any  # 19
    v: Any  # 18
    tau: Any  # 12
    com: Any  # 3
    momentum: Any  # 6: linear, then angular
    foot: Any  # 4 × 3
    force: Any  # 4 × 3


@dataclass(frozen=True, eq=False)
class OwnTerm:
    function: Callable[[Knot], Any]
    _: KW_ONLY
    name: str = ""
    during: tuple[float, float] | None = None  # s

    def __str__(self) -> str:
        return f'the {type(self).__name__.lower()} "{self.name}"'

    @cached_property
    def traced(self) -> ca.Function:
        """From a knot's numbers, in the order of `QUANTITIES`, to the term's values."""
        symbols = {name: ca.SX.sym(name, size) for name, size in QUANTITIES.items()}
        knot = Knot(**symbols | {name: ca.reshape(symbols[name], 3, 4).T for name in ("foot", "force")})
        try:
            value = self.function(knot)
            value = ca.SX(ca.vertcat(*value) if isinstance(value, list | tuple | np.ndarray) else value)
            traced = ca.Function("term", [ca.vertcat(*symbols.values())], [ca.densify(ca.vec(value.T))])
        except Exception as error:  # the user's own code
            reason = f"{type(error).__name__}: {' '.join(str(error).split())[-200:]}"
            raise InputError(
                f"{self}: its function failed ({reason}). It gets a knot with {', '.join(QUANTITIES)}, and returns a "
                "CasADi expression or a list of them: use casadi's functions, and if_else in place of `if`"
            ) from error
        if not 1 <= traced.numel_out(0) <= _MOST_VALUES:
            raise InputError(f"{self} has {traced.numel_out(0)} values; give 1 to {_MOST_VALUES}")
        if traced.sparsity_jac(0, 0).nnz() == 0:  # the functions of `math` turn a symbol into NaN
            raise InputError(f"{self} is a constant or NaN; make it depend on the knot, with casadi's functions")
        return traced

    def numbers(self, key: str, default: float = np.nan) -> Array:
        """The argument `key`, for each of the term's values."""
        given, count = getattr(self, key), self.traced.numel_out(0)
        try:
            found = np.broadcast_to(np.asarray(default if given is None else given, dtype=float).ravel(), count)
        except (TypeError, ValueError):
            found = np.full(count, np.nan)
        if np.isnan(found).any():
            raise InputError(f"{self}: {key} is {given!r:.60}; give one number, or one for each of its {count} values")
        return found

    def check(self, longest: float) -> None:
        """Refuse what can be seen to be wrong before planning a motion of up to `longest` seconds."""
        span = (0, longest) if self.during is None else self.during
        pair = isinstance(span, tuple | list) and len(span) == 2 and all(isinstance(time, Real) for time in span)
        if not (pair and 0 <= span[0] <= min(span[1], longest)):
            raise InputError(f"{self}: during is {span!r:.60}; give (first, last), in seconds from 0 to {longest:g}")


@dataclass(frozen=True, eq=False)
class Cost(OwnTerm):
    """`function(knot)` is pulled to zero. An error of one `tolerance` costs ½ at each knot."""

    tolerance: ArrayLike = 1.0

    def check(self, longest: float) -> None:
        super().check(longest)
        if not (self.numbers("tolerance") > 0).all():
            raise InputError(f"{self}: tolerance is {self.tolerance!r:.60}; give a number above zero")


@dataclass(frozen=True, eq=False)
class Limit(OwnTerm):
    """`function(knot)` stays from `lower` to `upper` at each knot, or the plan fails its audit."""

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        return self.numbers("lower", -np.inf), self.numbers("upper", np.inf)

    def check(self, longest: float) -> None:
        super().check(longest)
        if not (np.isfinite(self.bounds).any() and np.less(*self.bounds).all()):
            raise InputError(f"{self}: give lower, upper or both, with lower < upper. A Cost pulls to one value")
        self.formula()

    def formula(self) -> list[list[Any]]:
        """The function as plain data: see `trajectories.formula`."""
        traced, steps = self.traced, []
        for step in range(traced.n_instructions()):
            name, inputs = _OPERATION_NAMES[traced.instruction_id(step)], traced.instruction_input(step)
            if name not in ("const", "input", "output", *OPERATIONS):
                raise InputError(f'{self}: the audit cannot check "{name}"; write it with elementary functions')
            operands = {"const": [traced.instruction_constant(step)], "input": inputs[1:]}.get(name, inputs)
            steps.append([name, traced.instruction_output(step)[-1], *operands])
        return steps
