"""Give an assembled program to Fatrop, stage by stage.

CasADi's own plug-in takes time quadratic in the number of knots to set up: over a second for 100, and minutes for 1000.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.assembly import DYNAMICS, EQUALITY, INEQUALITY, Assembly
from offline.centroidal.fatrop_library import CALLBACKS, Interface, doubles, library
from offline.centroidal.interruptible import Interruptible

_DONE, _BY_STAGE = 1, 0  # what a whole-problem callback tells Fatrop


class _Blocks:
    """Dense matrices, one for each kind and stage, with a row for each variable and stored by columns for BLASFEO."""

    def __init__(self, heights: Array, widths: Array) -> None:
        sizes = heights * widths
        self.heights, self.starts = heights, np.cumsum(sizes).reshape(sizes.shape) - sizes
        self.entries = np.zeros(sizes.sum())
        columns = np.broadcast_arrays(heights, widths, self.entries.ctypes.data + 8 * self.starts, heights)
        self._arguments = np.stack(columns, axis=-1).tolist()

    def place(self, kind: Array | int, stage: Array, row: Array | int, column: Array) -> Array:
        return self.starts[kind, stage] + column * self.heights[stage] + row

    def packer(self, kind: int) -> Callable[..., int]:
        """The callback that copies one stage's matrix into Fatrop's."""
        pack, by_stage = library().blasfeo_pack_dmat, self._arguments[kind]
        return lambda *arguments: pack(*by_stage[arguments[-2]], arguments[-3], 0, 0) or 0


class Fatrop:
    """One solve. Fatrop has no bounds on variables, so each bounded variable gets an inequality row."""

    def __init__(self, nlp: Assembly, lower: Array, upper: Array) -> None:
        self.nlp, self._solving = nlp, Interruptible()
        self._guess = nlp.load()
        self.x = self._guess.copy()
        self._bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        self._stage = np.concatenate([nlp.row_stage, nlp.variable_stage[self._bounded]])
        self._kind = np.concatenate([nlp.row_kind, np.full(len(self._bounded), INEQUALITY)])
        stages, rows = len(nlp.states), len(nlp.row_kind)
        group = self._kind * stages + self._stage
        order, counts = np.argsort(group, kind="stable"), np.bincount(group, minlength=3 * stages)
        # Of each row, among its stage's of its kind.
        self._rank = np.argsort(order) - (np.cumsum(counts) - counts)[group]
        self._counts = counts.reshape(3, stages)
        limits = np.hstack([[np.full(rows, -np.inf), np.zeros(rows)], [lower[self._bounded], upper[self._bounded]]])
        self._limits = limits[:, order[self._kind[order] == INEQUALITY]]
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
        failed = self._solving.run(lambda: (fatrop.fatrop_ocp_c_solve(solver), interface))[0]  # keeps the callbacks
        self._read(fatrop.fatrop_ocp_c_get_primal(solver).contents.entries)
        iterations = fatrop.fatrop_ocp_c_get_stats(solver).contents.iterations
        fatrop.fatrop_ocp_c_destroy(solver)
        return not failed, iterations

    def _lay_out(self) -> None:
        """Where each nonzero of the Jacobian and the Hessian goes in its stage's dense block."""
        nlp = self.nlp
        heights = nlp.states + nlp.inputs
        first = np.cumsum(heights) - heights
        local = np.arange(len(self.x)) - first[nlp.variable_stage]
        self._blocks = _Blocks(heights, self._counts)
        row, column = nlp.jacobian.row, nlp.jacobian.column
        # Not the −1 on the following state, which Fatrop knows of.
        self._source = np.flatnonzero(self._stage[row] == nlp.variable_stage[column])
        origins = self._blocks.place(self._kind, self._stage, 0, self._rank)  # of each row
        self._target = origins[row[self._source]] + local[column[self._source]]
        self._blocks.entries[origins[len(nlp.row_kind) :] + local[self._bounded]] = 1
        self._curvature, i, j = _Blocks(heights, heights[None]), nlp.hessian.row, nlp.hessian.column
        self._off_diagonal = i != j
        self._both = [self._curvature.place(0, nlp.variable_stage[i], local[a], local[b]) for a, b in ((i, j), (j, i))]

    def _callbacks(self) -> dict[str, Callable[..., int]]:
        nlp = self.nlp

        def size(sizes: Array) -> Callable[..., int]:
            return lambda stage, _: int(sizes[stage])

        # Fatrop keeps all the stages' values in one array, so the first stage's call can fill it.
        def guess(out: int, stage: int, _: Any) -> int:
            return 0 if stage else _write(out, self._guess)

        def bounds(lower: int, upper: int, stage: int, _: Any) -> int:
            return 0 if stage else _write(lower, self._limits[0]) + _write(upper, self._limits[1])

        return {
            "get_horizon_length": lambda _: len(nlp.states),
            "get_nx": size(nlp.states),
            "get_nu": size(nlp.inputs),
            "get_ng": size(self._counts[EQUALITY]),
            "get_ng_ineq": size(self._counts[INEQUALITY]),
            "get_bounds": bounds,
            "get_initial_uk": guess,
            "full_eval_obj": self._scaled(nlp.cost),
            "full_eval_obj_grad": self._scaled(nlp.gradient),
            "full_eval_contr_viol": self._rows,
            "full_eval_constr_jac": self._fill_jacobian,
            "full_eval_lag_hess": self._fill_hessian,
            "eval_BAbt": self._blocks.packer(DYNAMICS),
            "eval_Ggt": self._blocks.packer(EQUALITY),
            "eval_Ggt_ineq": self._blocks.packer(INEQUALITY),
            "eval_RSQrqt": self._curvature.packer(0),
        }

    def _read(self, address: int) -> None:
        x = np.frombuffer(doubles(address, len(self.x)))
        if not np.array_equal(x, self.x):
            self.x[:] = x
            self.nlp.move(self.x)

    def _scaled(self, evaluate: Callable[[], Array | float]) -> Callable[..., int]:
        def callback(scale: float, x: int, _stage: Any, _global: Any, out: int, *_: Any) -> int:
            self._solving.checkpoint()
            self._read(x)
            _write(out, np.atleast_1d(evaluate()) * scale)
            return _DONE

        return callback

    def _rows(self, x: int, _stage: Any, _global: Any, out: int, *_: Any) -> int:
        self._solving.checkpoint()
        self._read(x)
        rows = np.append(self.nlp.rows(), self.x[self._bounded])
        np.frombuffer(doubles(out, len(self._position)))[self._position] = rows
        return _DONE

    def _fill_jacobian(self, x: int, *_: Any) -> int:
        self._read(x)
        self._blocks.entries[self._target] = self.nlp.jacobian()[self._source]
        return _BY_STAGE

    def _fill_hessian(self, scale: float, x: int, address: int, *_: Any) -> int:
        self._read(x)
        multipliers = np.frombuffer(doubles(address, len(self._position)))
        self.nlp.weigh(scale, multipliers[self._position])
        entries, values = self._curvature.entries, self.nlp.hessian()
        entries[:] = 0
        np.add.at(entries, self._both[0], values)
        np.add.at(entries, self._both[1], values * self._off_diagonal)
        return _BY_STAGE


def _write(address: int, values: Array) -> int:
    if len(values):
        np.frombuffer(doubles(address, len(values)))[:] = values
    return 0
