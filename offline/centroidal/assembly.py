"""Gather a program's terms, and their derivatives, into the vectors and sparse matrices that a solver asks for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.kernels import NAMES, Kernel, kernels
from offline.centroidal.program import Block, Program
from offline.options import Cache

DYNAMICS, EQUALITY, INEQUALITY = range(3)  # the kinds of row: = 0, = 0 and ≤ 0


@dataclass(frozen=True, eq=False)
class _Arguments:
    """A block's x, p and weights at each of its stages: where each is gathered from, and the arrays that hold them."""

    block: Block
    columns: Array
    rows: Array
    x: Array
    p: Array
    weights: Array  # of the cost and of each row in the Lagrangian


class Entries:
    """One of `kernels.NAMES`, as a list of entries. Those with the same `row` and `column` are to be summed."""

    def __init__(self, parts: list[tuple[Kernel, _Arguments, Array, Array]]) -> None:
        self.row = np.concatenate([rows[:, kernel.cells[0]].ravel() for kernel, _, rows, _ in parts])
        self.column = np.concatenate([columns[:, kernel.cells[1]].ravel() for kernel, _, _, columns in parts])
        self._values, start = np.zeros(len(self.row)), 0
        self._buffers: list[object] = []
        self._calls: list[Callable[[], None]] = []
        for kernel, arguments, rows, _ in parts:
            buffer, call = kernel.function.map(len(rows)).buffer()
            for number, array in enumerate((arguments.x, arguments.p, arguments.weights)[: kernel.function.n_in()]):
                if array.size:
                    buffer.set_arg(number, memoryview(array))  # type: ignore[arg-type]
            count = len(rows) * len(kernel.cells[0])
            buffer.set_res(0, memoryview(self._values[start : start + count]))  # type: ignore[arg-type]
            self._buffers.append(buffer)
            self._calls.append(call)
            start += count

    def __call__(self) -> Array:
        """At the point that the assembly was last given. The next call overwrites them."""
        for call in self._calls:
            call()
        return self._values


class Assembly:
    """The whole nonlinear program, in x: its variables in stage order. `load` its parameters, then `move` to an x."""

    def __init__(self, program: Program, cache: Cache | None) -> None:
        self.program, self.order = program, program.variable_order()
        self.variable_stage = program.stage[self.order]
        self.states, self.inputs = program.stage_sizes()
        self._column = np.full(len(program.values), -1, dtype=np.int32)
        self._column[self.order] = np.arange(len(self.order))
        self.block_rows = dict(zip(program.blocks, self._number_rows(program.blocks), strict=True))

        self._arguments: list[_Arguments] = []
        parts: dict[str, list[tuple[Kernel, _Arguments, Array, Array]]] = {name: [] for name in NAMES}
        for block, found in zip(program.blocks, kernels(program.blocks, cache), strict=True):
            column, row, stage = self._column[block.variables], self.block_rows[block], block.stages[:, None]
            buffers = np.zeros(column.shape), np.zeros(block.parameters.shape), np.zeros((len(row), 1 + row.shape[1]))
            self._arguments.append(_Arguments(block, column, row, *buffers))
            places = ((stage, stage), (row, stage), (column, stage), (row, column), (column, column))
            for name, place in zip(NAMES, places, strict=True):
                if name in found:
                    parts[name].append((found[name], self._arguments[-1], *place))
        self._cost, self._rows, self._gradient, self.jacobian, self.hessian = (Entries(parts[name]) for name in NAMES)

    def load(self) -> Array:
        """Take the parameters from the program, move to its variables' values, and return those as an x."""
        for arguments in self._arguments:
            arguments.p[:] = self.program.values[arguments.block.parameters]
        self.move(x := self.program.values[self.order])
        return x

    def move(self, x: Array) -> None:
        for arguments in self._arguments:
            x.take(arguments.columns, out=arguments.x, mode="clip")

    def weigh(self, scale: float, multipliers: Array) -> None:
        """Make `hessian` that of scale · cost + multipliers · rows. It has each pair of variables once."""
        for arguments in self._arguments:
            arguments.weights[:, 0] = scale * self.program.weights[arguments.block.stages]
            arguments.weights[:, 1:] = multipliers[arguments.rows]

    def cost(self) -> float:
        return float(self._cost() @ self.program.weights[self._cost.row])

    def gradient(self) -> Array:
        entries = self._gradient
        return np.bincount(entries.row, entries() * self.program.weights[entries.column], len(self.order))

    def rows(self) -> Array:
        return np.bincount(self._rows.row, self._rows(), len(self.row_kind))

    def _number_rows(self, blocks: list[Block]) -> list[Array]:
        """Each block's row numbers. Dynamics come in the order of the states that they advance."""
        stages, kinds, ranks = [], [], []
        for block in blocks:
            count, dynamics, below = block.form.rows.numel(), block.following.shape[1], block.form.inequalities
            kind = np.repeat([DYNAMICS, EQUALITY, INEQUALITY], [dynamics, count - dynamics - below, below])
            stages.append(np.repeat(block.stages, count))
            kinds.append(np.tile(kind, len(block.stages)))
            ranks.append(np.pad(self._column[block.following], ((0, 0), (0, count - dynamics))).ravel())
        stage, kind = np.concatenate(stages), np.concatenate(kinds)
        order = np.lexsort((np.concatenate(ranks), kind, stage))
        self.row_stage, self.row_kind = stage[order], kind[order]
        numbers = np.split(np.argsort(order).astype(np.int32), np.cumsum([len(part) for part in stages])[:-1])
        return [number.reshape(len(block.stages), -1) for number, block in zip(numbers, blocks, strict=True)]
