"""A multi-stage nonlinear program, assembled from small terms.

Each term is differentiated once and mapped over the stages that use it, so building takes the same symbolic work
for 10 knots as for 3000. Variables and parameters share one array, `values`, addressed by index arrays.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array

INPUT, STATE, PARAMETER = range(3)
_UNUSED = {"values": 0, "lower": -np.inf, "upper": np.inf, "stage": 0, "role": PARAMETER}


@dataclass(frozen=True)
class Term:
    cost: Any = 0.0
    equal: Sequence[Any] = ()  # = 0
    below: Sequence[Any] = ()  # ≤ 0
    advance: Any = None  # the value of the argument `following`: states of the next stage


@dataclass(frozen=True)
class Limit:
    """What one row of a term's `below` stands for, in a refusal."""

    name: str
    text: str  # with {leg}, {percent} of the row's scale, and {mm} if that scale is the leg's length
    weight: float = 1.0  # the row is the excess times this


@dataclass(frozen=True, eq=False)
class Form:
    """A term as expressions in its variables x and its parameters p."""

    x: ca.SX
    p: ca.SX
    cost: ca.SX
    rows: ca.SX  # dynamics, equalities, inequalities
    inequalities: int


@dataclass(frozen=True, eq=False)
class Block:
    """One term, at each of its stages."""

    form: Form
    stages: Array
    variables: Array  # one row a stage, of indices into `values`
    parameters: Array
    following: Array


class Program:
    def __init__(self, weights: Array) -> None:
        """`weights` has a factor on the cost of each of the N + 1 stages."""
        self.weights, self.intervals = weights, len(weights) - 1
        self.values, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        self.stage, self.role = np.zeros(0, dtype=np.int32), np.zeros(0, dtype=np.int8)
        self.blocks: list[Block] = []
        self._used = 0

    def states(self, *shape: int) -> Array:
        """Indices, (N + 1) × shape. Some term must `advance` each of them."""
        return self._allocate(np.arange(self.intervals + 1), shape, STATE)

    def inputs(self, where: Array, *shape: int) -> Array:
        """Indices, where.shape × shape, for the stages (first axis) at which `where` holds, and −1 elsewhere."""
        index = np.full((*where.shape, *shape), -1)
        index[where] = self._allocate(np.nonzero(where)[0], shape, INPUT)
        return index

    def parameters(self, *shape: int) -> Array:
        return self._allocate(np.zeros(shape[0], dtype=int), shape[1:], PARAMETER)

    def constants(self, values: Array) -> Array:
        index = self.parameters(*np.shape(values))
        self.values[index] = values
        return index

    def repeated(self, stages: Array, value: ArrayLike) -> Array:
        """The same constants at each of these stages."""
        return np.broadcast_to(self.constants(np.ravel(value)), (len(stages), np.size(value)))

    def add(
        self,
        term: Callable[..., Term],
        stages: Array,
        given: Any = None,
        following: Array | None = None,
        **arguments: Array,
    ) -> Block | None:
        """Apply `term` at `stages`. Each argument has one row of indices a stage, and reaches `term` as a column.

        `given`, an object whose attributes are numbers, reaches it first, with symbols in their place.
        """
        if not len(stages):
            return None
        shared = {name: self.repeated(stages, value) for name, value in vars(given).items()} if given else {}
        indices = {name: index.reshape(len(stages), -1) for name, index in (shared | arguments).items()}
        following = np.zeros((len(stages), 0), dtype=int) if following is None else following.reshape(len(stages), -1)
        index = np.hstack([*indices.values(), following])
        free = self.role[index[0]] != PARAMETER
        sizes = tuple((name, part.shape[1]) for name, part in indices.items())
        form = _form(term, sizes, tuple(shared), tuple(free.tolist()))
        self.blocks.append(Block(form, np.asarray(stages), index[:, free], index[:, ~free], following))
        return self.blocks[-1]

    def _allocate(self, stages: Array, shape: tuple[int, ...], role: int) -> Array:
        size = math.prod(shape)
        count = len(stages) * size
        first, self._used = self._used, self._used + count
        if self._used > len(self.values):  # spare entries are parameters that nothing reads
            for name, fill in _UNUSED.items():
                array = getattr(self, name)
                setattr(self, name, np.pad(array, (0, self._used * 3 // 2 - len(array)), constant_values=fill))
        self.stage[first : self._used], self.role[first : self._used] = np.repeat(stages, size), role
        return np.arange(first, self._used).reshape(len(stages), *shape)


@cache
def _form(
    term: Callable[..., Term], sizes: tuple[tuple[str, int], ...], given: tuple[str, ...], free: tuple[bool, ...]
) -> Form:
    """`free` marks the variables among the arguments' entries, which the states that the term advances follow."""
    symbols = {name: ca.SX.sym(name, size) for name, size in sizes}
    first = [SimpleNamespace(**{name: symbols[name] for name in given})] if given else []
    result = term(*first, **{name: symbol for name, symbol in symbols.items() if name not in given})
    advanced = ca.SX.sym("following", len(free) - sum(size for _, size in sizes))
    dynamics = [] if result.advance is None else [result.advance - advanced]
    symbol, below = ca.vertcat(*symbols.values(), advanced), ca.vertcat(ca.SX(0, 1), *result.below)
    x, p = (symbol[np.flatnonzero(np.equal(free, wanted)).tolist(), 0] for wanted in (True, False))
    return Form(x, p, ca.SX(result.cost), ca.densify(ca.vertcat(*dynamics, *result.equal, below)), below.numel())
