"""Scatter a program's terms, and their derivatives, into the functions that Fatrop and IPOPT call."""

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from offline.centroidal.program import Block, Program
from trajectories.trajectory import Array


class Assembly:
    """The whole NLP in `x`, the variables in stage order, and `p`, the program's `values`."""

    def __init__(self, program: Program) -> None:
        self.blocks = program.blocks
        self.order = program.variable_order()
        self._column = np.full(len(program.values), -1)
        self._column[self.order] = np.arange(len(self.order))
        self._rows, self.is_equality, self.path_rows = self._order_rows(program.intervals)

        self.x, self.p = ca.MX.sym("x", len(self.order)), ca.MX.sym("p", len(program.values))
        self.lam_f, self.lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", len(self.is_equality))
        self.f = sum(ca.sum2(self._mapped(block, block.cost)) for block in self.blocks)
        rows = ca.vertcat(*(ca.vec(self._mapped(block, block.rows)) for block in self.blocks if block.rows.numel()))
        self.g = rows[np.argsort(np.concatenate([index.ravel() for index in self._rows])).tolist()]

    def gradient(self) -> ca.MX:
        parts = [(ca.gradient(b.cost, b.x), b, self._column[b.variables], 0 * b.variables, None) for b in self.blocks]
        return ca.densify(self._scatter(parts, (self.x.numel(), 1)))

    def jacobian(self) -> ca.MX:
        parts = [
            (ca.jacobian(b.rows, b.x), b, rows, self._column[b.variables], None)
            for b, rows in zip(self.blocks, self._rows, strict=True)
        ]
        return self._scatter(parts, (self.g.numel(), self.x.numel()))

    def hessian(self) -> ca.MX:
        """The upper triangle of the Lagrangian's."""
        parts = []
        for block, rows in zip(self.blocks, self._rows, strict=True):
            weights = ca.SX.sym("weights", 1 + block.rows.numel())
            local = ca.triu(ca.hessian(ca.dot(weights, ca.vertcat(block.cost, block.rows)), block.x)[0])
            multipliers = _gather(ca.vertcat(self.lam_f, self.lam_g), np.pad(rows + 1, ((0, 0), (1, 0))))
            columns = self._column[block.variables]
            parts.append((local, block, columns, columns, (weights, multipliers)))
        return self._scatter(parts, (self.x.numel(), self.x.numel()), lambda i, j: (np.minimum(i, j), np.maximum(i, j)))

    def _order_rows(self, intervals: int) -> tuple[list[Array], Array, list[int]]:
        """Each block's row numbers. A stage has its dynamics first, in the order of the states that they advance."""
        stage, rank, equality = [], [], []
        for block in self.blocks:
            count, dynamics = block.rows.numel(), block.following.shape[1]
            stage.append(np.repeat(block.stages, count))
            last = len(self.order)
            rank.append(np.pad(self._column[block.following], ((0, 0), (0, count - dynamics)), constant_values=last))
            equality.append(np.tile(np.arange(count) < count - block.inequalities, len(block.stages)))
        stages, ranks = np.concatenate(stage), np.concatenate([part.ravel() for part in rank])
        order = np.lexsort((ranks, stages))
        numbers = np.split(np.argsort(order), np.cumsum([part.size for part in rank])[:-1])
        path_rows = np.bincount(stages[ranks == len(self.order)], minlength=intervals + 1).tolist()
        rows = [number.reshape(part.shape) for number, part in zip(numbers, rank, strict=True)]
        return rows, np.concatenate(equality)[order], path_rows

    def _mapped(self, block: Block, output: ca.SX, extra: tuple[ca.SX, ca.MX] | None = None) -> ca.MX:
        """`output` at each of the block's stages, one column a stage."""
        symbols = [block.x, block.p]
        arguments = [_gather(self.x, self._column[block.variables]), _gather(self.p, block.parameters)]
        if extra:
            symbols.append(extra[0])
            arguments.append(extra[1])
        function = ca.Function("term", symbols, [ca.densify(output)], {"cse": True})
        return function.map(len(block.stages))(*arguments)

    def _scatter(
        self,
        parts: Sequence[tuple[ca.SX, Block, Array, Array, tuple[ca.SX, ca.MX] | None]],
        shape: tuple[int, int],
        fold: Callable[[Array, Array], tuple[Array, Array]] = lambda i, j: (i, j),
    ) -> ca.MX:
        """Sum each block's local matrix into a sparse one, at the given global rows and columns."""
        values, cells = [], []
        for local, block, rows, columns, extra in parts:
            local = ca.sparsify(local)
            if local.nnz():
                i, j = local.sparsity().get_triplet()
                row, column = fold(rows[:, i].ravel(), columns[:, j].ravel())
                cells.append(column * shape[0] + row)
                values.append(ca.vec(self._mapped(block, ca.vec(local.nz[:]), extra)))
        unique, target = np.unique(np.concatenate(cells), return_inverse=True)
        starts = np.searchsorted(unique // shape[0], np.arange(shape[1] + 1))
        pattern = ca.Sparsity(*shape, starts.tolist(), (unique % shape[0]).tolist())
        total = ca.DM(ca.Sparsity(len(unique), len(target), list(range(len(target) + 1)), target.tolist()), 1.0)
        return ca.sparsity_cast(ca.mtimes(total, ca.vertcat(*values)), pattern)


def _gather(vector: ca.MX, index: Array) -> ca.MX:
    """One column for each row of `index`."""
    return ca.reshape(vector[index.ravel().tolist()], *index.shape[::-1]) if index.size else ca.MX(*index.shape[::-1])
