"""Give an assembled program to Fatrop, stage by stage.

CasADi's own plug-in takes time quadratic in the number of knots to set up: over a second for 100, and minutes for 1000.
"""

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import casadi as ca
import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.assembly import DYNAMICS, EQUALITY, INEQUALITY, Assembly
from offline.centroidal.fatrop_library import CALLBACKS, Interface, doubles, library

_DONE, _BY_STAGE = 1, 0  # what a whole-problem callback tells Fatrop


class _Blocks:
    """One dense matrix a stage, with a row for each of its variables, stored by columns as BLASFEO reads them."""

    def __init__(self, heights: Array, widths: Array) -> None:
        self.heights, self.starts = heights, np.concatenate([[0], np.cumsum(heights * widths)])
        self.entries = np.zeros(self.starts[-1])
        addresses = self.entries.ctypes.data + 8 * self.starts[:-1]
        self._arguments = np.column_stack([heights, widths, addresses, heights]).tolist()

    def place(self, stage: Array, row: Array, column: Array) -> Array:
        return self.starts[stage] + column * self.heights[stage] + row

    def pack(self, *arguments: int) -> int:
        *_, matrix, stage, _ = arguments
        library().blasfeo_pack_dmat(*self._arguments[stage], matrix, 0, 0)
        return 0


class _Evaluator:
    """Calls a CasADi function on fixed arrays, with no conversion."""

    def __init__(self, function: ca.Function, *inputs: Array) -> None:
        self._buffer, self._run = function.buffer()
        self._inputs, self._output = inputs, np.zeros(function.nnz_out(0))
        for number, array in enumerate(inputs):
            self._buffer.set_arg(number, memoryview(array))  # type: ignore[arg-type]
        self._buffer.set_res(0, memoryview(self._output))  # type: ignore[arg-type]

    def __call__(self) -> Array:
        self._run()
        return self._output


class Fatrop:
    """One solve. Fatrop has no bounds on variables, so each bounded variable gets an inequality row."""

    def __init__(self, nlp: Assembly, values: Array, lower: Array, upper: Array) -> None:
        self.nlp, self._cancelled = nlp, False
        self._guess, self.x = values[nlp.order], values[nlp.order]
        self._bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        self._stage = np.concatenate([nlp.row_stage, nlp.variable_stage[self._bounded]])
        self._kind = np.concatenate([nlp.row_kind, np.full(len(self._bounded), INEQUALITY)])
        stages, rows = len(nlp.states), len(nlp.row_kind)
        group = self._kind * stages + self._stage
        order, counts = np.argsort(group, kind="stable"), np.bincount(group, minlength=3 * stages)
        self._rank = (
            np.argsort(order) - (np.cumsum(counts) - counts)[group]
        )  # of each row, among its stage's of its kind
        self._counts = counts.reshape(3, stages)
        limits = np.hstack([[np.full(rows, -np.inf), np.zeros(rows)], [lower[self._bounded], upper[self._bounded]]])
        self._limits = np.split(limits[:, order], np.cumsum(counts)[:-1], axis=1)[INEQUALITY * stages :]

        self._scale, self._multipliers = np.ones(1), np.zeros(rows)
        self._f, self._g, self._gradient, self._jacobian = (
            _Evaluator(function, self.x, values) for function in (nlp.f, nlp.g, nlp.gradient, nlp.jacobian)
        )
        self._hessian = _Evaluator(nlp.hessian, self.x, values, self._scale, self._multipliers)
        self._lay_out()

    def solve(self, options: dict[str, float]) -> tuple[bool, int]:
        """Whether it converged, and in how many iterations. The solution is in `x`."""
        fatrop = library()
        interface = Interface(**{name: CALLBACKS[name](call) for name, call in self._callbacks().items()})
        solver = fatrop.fatrop_ocp_c_create(ctypes.byref(interface), None, None)
        offsets, stages = fatrop.fatrop_ocp_c_get_dims(solver).contents, len(self.nlp.states)
        starts = {
            DYNAMICS: [*offsets.dynamics[: stages - 1], 0],
            EQUALITY: offsets.equality[:stages],
            INEQUALITY: offsets.inequality[:stages],
        }
        self._position = np.array([starts[kind] for kind in range(3)])[self._kind, self._stage] + self._rank
        for name, value in options.items():
            setter = (
                fatrop.fatrop_ocp_c_set_option_int if isinstance(value, int) else fatrop.fatrop_ocp_c_set_option_double
            )
            setter(solver, name.encode(), value)
        # In a thread, because Ctrl-C inside a callback from C would be swallowed.
        with ThreadPoolExecutor(1) as pool:
            try:
                failed = pool.submit(fatrop.fatrop_ocp_c_solve, solver).result()
            finally:
                self._cancelled = True
        self._read(fatrop.fatrop_ocp_c_get_primal(solver).contents.entries)
        iterations = fatrop.fatrop_ocp_c_get_stats(solver).contents.iterations
        fatrop.fatrop_ocp_c_destroy(solver)
        return not failed, iterations

    def _lay_out(self) -> None:
        """Where each nonzero of the Jacobian and the Hessian goes in its stage's dense block."""
        nlp = self.nlp
        heights = nlp.states + nlp.inputs
        self._first = np.cumsum(heights) - heights
        local = np.arange(len(self.x)) - self._first[nlp.variable_stage]
        self._blocks = [_Blocks(heights, count) for count in self._counts]
        row, column = nlp.jacobian_cells
        inside = self._stage[row] == nlp.variable_stage[column]  # not the −1 on the following state
        self._sources = [np.flatnonzero(inside & (self._kind[row] == kind)) for kind in range(3)]
        self._targets = [
            blocks.place(self._stage[row[source]], local[column[source]], self._rank[row[source]])
            for blocks, source in zip(self._blocks, self._sources, strict=True)
        ]
        extra, inequalities = slice(len(nlp.row_kind), None), self._blocks[INEQUALITY]
        inequalities.entries[inequalities.place(self._stage[extra], local[self._bounded], self._rank[extra])] = 1
        self._curvature, (i, j) = _Blocks(heights, heights), nlp.hessian_cells
        self._both = [self._curvature.place(nlp.variable_stage[i], local[a], local[b]) for a, b in ((i, j), (j, i))]

    def _callbacks(self) -> dict[str, Callable[..., int]]:
        nlp = self.nlp

        def size(sizes: Array) -> Callable[..., int]:
            return lambda stage, _: int(sizes[stage])

        def guess(skip: Array, sizes: Array) -> Callable[..., int]:
            return lambda out, stage, _: _write(out, self._guess[self._first[stage] + skip[stage] :][: sizes[stage]])

        def bounds(lower: int, upper: int, stage: int, _: Any) -> int:
            return _write(lower, self._limits[stage][0]) + _write(upper, self._limits[stage][1])

        return {
            "get_horizon_length": lambda _: len(nlp.states),
            "get_nx": size(nlp.states),
            "get_nu": size(nlp.inputs),
            "get_ng": size(self._counts[EQUALITY]),
            "get_ng_ineq": size(self._counts[INEQUALITY]),
            "get_bounds": bounds,
            "get_initial_uk": guess(0 * nlp.inputs, nlp.inputs),
            "get_initial_xk": guess(nlp.inputs, nlp.states),
            "full_eval_obj": self._scaled(self._f),
            "full_eval_obj_grad": self._scaled(self._gradient),
            "full_eval_contr_viol": self._rows,
            "full_eval_constr_jac": self._fill_jacobian,
            "full_eval_lag_hess": self._fill_hessian,
            "eval_BAbt": self._blocks[DYNAMICS].pack,
            "eval_Ggt": self._blocks[EQUALITY].pack,
            "eval_Ggt_ineq": self._blocks[INEQUALITY].pack,
            "eval_RSQrqt": self._curvature.pack,
        }

    def _read(self, address: int) -> None:
        self.x[:] = np.frombuffer(doubles(address, len(self.x)))

    def _scaled(self, evaluate: _Evaluator) -> Callable[..., int]:
        def callback(scale: float, x: int, _stage: Any, _global: Any, out: int, *_: Any) -> int:
            self._read(x)
            # Fatrop cannot be told to stop, but it soon gives up on NaN.
            _write(out, evaluate() * (np.nan if self._cancelled else scale))
            return _DONE

        return callback

    def _rows(self, x: int, _stage: Any, _global: Any, out: int, *_: Any) -> int:
        self._read(x)
        np.frombuffer(doubles(out, len(self._position)))[self._position] = np.append(self._g(), self.x[self._bounded])
        return _DONE

    def _fill_jacobian(self, x: int, *_: Any) -> int:
        self._read(x)
        nonzeros = self._jacobian()
        for blocks, source, target in zip(self._blocks, self._sources, self._targets, strict=True):
            blocks.entries[target] = nonzeros[source]
        return _BY_STAGE

    def _fill_hessian(self, scale: float, x: int, multipliers: int, *_: Any) -> int:
        self._read(x)
        self._scale[0] = scale
        self._multipliers[:] = np.frombuffer(doubles(multipliers, len(self._position)))[
            self._position[: len(self._multipliers)]
        ]
        nonzeros = self._hessian()
        for target in self._both:
            self._curvature.entries[target] = nonzeros
        return _BY_STAGE


def _write(address: int, values: Array) -> int:
    if len(values):
        np.frombuffer(doubles(address, len(values)))[:] = values
    return 0
