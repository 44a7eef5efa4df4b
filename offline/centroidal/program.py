"""A multi-stage nonlinear program, assembled from small terms.

Each term is differentiated once and mapped over the stages that use it, so building takes the same symbolic work
for 10 knots as for 3000. Variables and parameters share one array, `values`, addressed by index arrays.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from capriole_common.conventions import Array

_INPUT, _STATE, _PARAMETER = range(3)


@dataclass(frozen=True)
class Term:
    cost: Any = 0.0
    equal: Sequence[Any] = ()  # = 0
    below: Sequence[Any] = ()  # ≤ 0
    advance: Any = None  # the value of the argument `following`: states of the next stage


@dataclass(frozen=True, eq=False)
class Block:
    """One term, at each of its stages."""

    x: ca.SX
    p: ca.SX
    cost: ca.SX
    rows: ca.SX  # dynamics, equalities, inequalities
    inequalities: int
    stages: Array
    variables: Array  # one row a stage, of indices into `values`
    parameters: Array
    following: Array


class Program:
    def __init__(self, intervals: int) -> None:
        self.intervals = intervals
        self.values, self.lower, self.upper = np.zeros(0), np.zeros(0), np.zeros(0)
        self.stage, self.role = np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        self.blocks: list[Block] = []

    def states(self, *shape: int) -> Array:
        """Indices, (N + 1) × shape. Some term must `advance` each of them."""
        return self._allocate(np.arange(self.intervals + 1), shape, _STATE)

    def inputs(self, where: Array, *shape: int) -> Array:
        """Indices, where.shape × shape, for the stages (first axis) at which `where` holds, and −1 elsewhere."""
        index = np.full((*where.shape, *shape), -1)
        index[where] = self._allocate(np.nonzero(where)[0], shape, _INPUT)
        return index

    def parameters(self, *shape: int) -> Array:
        return self._allocate(np.zeros(shape[0], dtype=int), shape[1:], _PARAMETER)

    def constants(self, values: Array) -> Array:
        index = self.parameters(*np.shape(values))
        self.values[index] = values
        return index

    def repeated(self, stages: Array, value: ArrayLike) -> Array:
        """The same constants at each of these stages."""
        return np.tile(self.constants(np.ravel(value)), (len(stages), 1))

    def add(
        self,
        term: Callable[..., Term],
        stages: Array,
        given: Any = None,
        following: Array | None = None,
        **arguments: Array,
    ) -> None:
        """Apply `term` at `stages`. Each argument has one row of indices a stage, and reaches `term` as a column.

        `given`, an object whose attributes are numbers, reaches it first, with symbols in their place.
        """
        if not len(stages):
            return
        shared = {name: self.repeated(stages, value) for name, value in vars(given).items()} if given else {}
        indices = {name: index.reshape(len(stages), -1) for name, index in (shared | arguments).items()}
        symbols = {name: ca.SX.sym(name, index.shape[1]) for name, index in indices.items()}
        first = [SimpleNamespace(**{name: symbols[name] for name in shared})] if given else []
        result = term(*first, **{name: symbols[name] for name in arguments})
        following = np.zeros((len(stages), 0), dtype=int) if following is None else following.reshape(len(stages), -1)
        advanced = ca.SX.sym("following", following.shape[1])
        dynamics = [] if result.advance is None else [result.advance - advanced]
        index, symbol = np.hstack([*indices.values(), following]), ca.vertcat(*symbols.values(), advanced)
        free = self.role[index[0]] != _PARAMETER
        below = ca.vertcat(ca.SX(0, 1), *result.below)
        self.blocks.append(
            Block(
                x=symbol[np.flatnonzero(free).tolist(), 0],
                p=symbol[np.flatnonzero(~free).tolist(), 0],
                cost=ca.SX(result.cost),
                rows=ca.densify(ca.vertcat(*dynamics, *result.equal, below)),
                inequalities=below.numel(),
                stages=np.asarray(stages),
                variables=index[:, free],
                parameters=index[:, ~free],
                following=following,
            )
        )

    def variable_order(self) -> Array:
        """The variables' indices as Fatrop wants them: stage by stage, inputs before states."""
        free = np.flatnonzero(self.role != _PARAMETER)
        return free[np.lexsort((self.role[free], self.stage[free]))]

    def stage_sizes(self) -> tuple[Array, Array]:
        """The number of states and of inputs at each stage."""
        states, inputs = (
            np.bincount(self.stage[self.role == role], minlength=self.intervals + 1) for role in (_STATE, _INPUT)
        )
        return states, inputs

    def _allocate(self, stages: Array, shape: tuple[int, ...], role: int) -> Array:
        size = int(np.prod(shape))
        count = len(stages) * size
        index = len(self.values) + np.arange(count).reshape(len(stages), *shape)
        self.values = np.append(self.values, np.zeros(count))
        self.lower, self.upper = (
            np.append(self.lower, np.full(count, -np.inf)),
            np.append(self.upper, np.full(count, np.inf)),
        )
        self.stage, self.role = (
            np.append(self.stage, np.repeat(stages, size)),
            np.append(self.role, np.full(count, role)),
        )
        return index
