"""Gather a program's terms, and their derivatives, into the vectors and sparse matrices that a solver asks for."""

import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.kernels import NAMES, Kernel, kernels
from offline.centroidal.program import PARAMETER, STATE, Block, Program

EQUALITY, DYNAMICS, INEQUALITY = range(3)  # the kinds of row, in Fatrop's order: = 0, = 0 and ≤ 0


class Entries:
    """One of `kernels.NAMES`, as a list of entries. Those with the same `row` and `column` are to be summed."""

    def __init__(self, parts: list[tuple[Kernel, Array, Array, Array]], known: Array) -> None:
        """Each part has, for each of its stages, its arguments' places in `known`, its rows and its columns."""
        self.row = np.concatenate([rows[:, kernel.cells[0]].ravel() for kernel, _, rows, _ in parts])
        self.column = np.concatenate([columns[:, kernel.cells[1]].ravel() for kernel, _, _, columns in parts])
        self._values = np.zeros(len(self.row))
        ends = np.cumsum([len(rows) * len(kernel.cells[0]) for kernel, _, rows, _ in parts])
        results = zip(parts, np.split(self._values, ends[:-1]), strict=True)
        self._calls = [kernel.tape.bind(known, places, result) for (kernel, places, _, _), result in results]

    def __call__(self) -> Array:
        """At the point that the assembly was last given. The next call overwrites them."""
        for call in self._calls:
            call()
        return self._values


class Assembly:
    """The whole nonlinear program, in x: its variables in stage order. `load` its parameters, then `move` to an x."""

    def __init__(self, program: Program) -> None:
        self.program, free = program, np.flatnonzero(program.role != PARAMETER)
        self.order = free[np.lexsort((program.role[free], program.stage[free]))]  # Fatrop wants inputs before states
        self.variable_stage, self.states = program.stage[self.order], np.bincount(program.stage[program.role == STATE])
        self._column = np.full(len(program.values), -1, dtype=np.int32)
        self._column[self.order] = np.arange(len(self.order))
        self.block_rows = dict(zip(program.blocks, self._number_rows(program.blocks), strict=True))

        # All that a kernel reads: the program's values, each stage's weight on its cost, and each row's multiplier.
        ends = np.cumsum([len(program.values), len(program.weights), len(self.row_kind)])
        known = np.zeros(ends[-1])
        self._values, self._scales, self._multipliers = np.split(known, ends[:-1])
        parts: dict[str, list[tuple[Kernel, Array, Array, Array]]] = {name: [] for name in NAMES}
        for block, row in self.block_rows.items():
            column, stage = self._column[block.variables], block.stages[:, None]
            places = np.hstack([block.variables, block.parameters, ends[0] + stage, ends[1] + row]).astype(np.intc, "C")
            down, across = (stage, row, column, row, column), (stage, stage, stage, column, column)
            for name, kernel in kernels(block.form).items():
                parts[name].append((kernel, places, down[NAMES.index(name)], across[NAMES.index(name)]))
        self._cost, self._rows, self._gradient, self.jacobian, self.hessian = (Entries(parts[n], known) for n in NAMES)

    def load(self) -> Array:
        """Take the parameters from the program, move to its variables' values, and return those as an x."""
        self._values[:] = self.program.values
        return self._values[self.order]

    def move(self, x: Array) -> None:
        self._values[self.order] = x

    def set_weights(self, scale: float, multipliers: Array) -> None:
        """Make `hessian` that of scale · cost + multipliers · rows. It has each pair of variables once."""
        self._scales[:], self._multipliers[:] = scale * self.program.weights, multipliers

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
