"""Scatter a program's terms, and their derivatives, into the functions that Fatrop and IPOPT call."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.kernels import NAMES, Kernel, kernels
from offline.centroidal.program import Block, Program
from offline.options import Cache

DYNAMICS, EQUALITY, INEQUALITY = range(3)  # the kinds of row: = 0, = 0 and ≤ 0


@dataclass(frozen=True, eq=False)
class _Part:
    """A block's local matrix at each of its stages: the nonzeros, and the global row and column of each."""

    values: ca.MX
    row: Array
    column: Array


class Assembly:
    """The whole NLP, as functions of x, the variables in stage order, and p, the program's `values`."""

    def __init__(self, program: Program, cache: Cache | None) -> None:
        blocks = program.blocks
        self.order = program.variable_order()
        self.variable_stage = program.stage[self.order]
        self.states, self.inputs = program.stage_sizes()
        self._column = np.full(len(program.values), -1)
        self._column[self.order] = np.arange(len(self.order))
        numbers = self._number_rows(blocks)

        width, height = len(self.order), len(self.row_kind)
        x, p = ca.MX.sym("x", width), ca.MX.sym("p", len(program.values))
        scale, multipliers = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", height)
        parts: dict[str, list[_Part]] = {name: [] for name in NAMES}
        for block, number, found in zip(blocks, numbers, kernels(blocks, cache), strict=True):
            column, zero = self._column[block.variables], np.zeros((len(block.stages), 1), dtype=int)
            weights = _gather(ca.vertcat(scale, multipliers), np.hstack([zero, number + 1]))
            arguments = [_gather(x, column), _gather(p, block.parameters), weights]
            places = ((zero, zero), (number, zero), (column, zero), (number, column), (column, column))
            for name, (rows, columns) in zip(NAMES, places, strict=True):
                if name in found:
                    parts[name].append(_part(found[name], arguments, rows, columns))

        self.f, self.g, self.gradient = (
            ca.Function(name, [x, p], [ca.densify(_sum(parts[name], size, 1)[0])])
            for name, size in (("cost", 1), ("rows", height), ("gradient", width))
        )
        matrix, self.jacobian_cells = _sum(parts["jacobian"], height, width)
        self.jacobian = ca.Function("jacobian", [x, p], [matrix])
        upper = [_Part(part.values, *np.sort([part.row, part.column], axis=0)) for part in parts["hessian"]]
        matrix, self.hessian_cells = _sum(upper, width, width)
        self.hessian = ca.Function("upper_hessian", [x, p, scale, multipliers], [matrix])

    def _number_rows(self, blocks: list[Block]) -> list[Array]:
        """Each block's row numbers. Dynamics come in the order of the states that they advance."""
        stages, kinds, ranks = [], [], []
        for block in blocks:
            count, dynamics = block.rows.numel(), block.following.shape[1]
            kind = np.repeat(
                [DYNAMICS, EQUALITY, INEQUALITY], [dynamics, count - dynamics - block.inequalities, block.inequalities]
            )
            stages.append(np.repeat(block.stages, count))
            kinds.append(np.tile(kind, len(block.stages)))
            ranks.append(np.pad(self._column[block.following], ((0, 0), (0, count - dynamics))).ravel())
        stage, kind = np.concatenate(stages), np.concatenate(kinds)
        order = np.lexsort((np.concatenate(ranks), kind, stage))
        self.row_stage, self.row_kind = stage[order], kind[order]
        numbers = np.split(np.argsort(order), np.cumsum([len(part) for part in stages])[:-1])
        return [number.reshape(len(block.stages), -1) for number, block in zip(numbers, blocks, strict=True)]


def _gather(vector: ca.MX, index: Array) -> ca.MX:
    """One column for each row of `index`."""
    return ca.reshape(vector[index.ravel().tolist()], *index.shape[::-1]) if index.size else ca.MX(*index.shape[::-1])


def _part(kernel: Kernel, arguments: list[ca.MX], rows: Array, columns: Array) -> _Part:
    function, (i, j) = kernel.function, kernel.cells
    return _Part(
        ca.vec(function.map(len(rows))(*arguments[: function.n_in()])), rows[:, i].ravel(), columns[:, j].ravel()
    )


def _sum(parts: list[_Part], height: int, width: int) -> tuple[ca.MX, tuple[Array, Array]]:
    """The sparse sum of the parts, and the row and column of each of its nonzeros."""
    cells, target = np.unique(np.concatenate([part.column * height + part.row for part in parts]), return_inverse=True)
    column, row = np.divmod(cells, height)
    pattern = ca.Sparsity(height, width, np.searchsorted(column, np.arange(width + 1)).tolist(), row.tolist())
    adder = ca.DM(ca.Sparsity(len(cells), len(target), list(range(len(target) + 1)), target.tolist()), 1.0)
    return ca.sparsity_cast(ca.mtimes(adder, ca.vertcat(*(part.values for part in parts))), pattern), (row, column)
