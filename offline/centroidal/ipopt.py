"""Give an assembled program to IPOPT, through CasADi."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.assembly import INEQUALITY, Assembly
from offline.centroidal.interruptible import Interruptible


class _Function(ca.Callback):  # type: ignore[misc]
    """A NumPy function of dense vectors, which returns the nonzeros of a matrix with this pattern."""

    def __init__(self, name: str, sizes: list[int], pattern: ca.Sparsity, evaluate: Callable[..., Any]) -> None:
        super().__init__()
        self._sizes, self._pattern, self._evaluate = sizes, pattern, evaluate
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_sparsity_in(self, number: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._sizes[number])

    def get_sparsity_out(self, number: int) -> ca.Sparsity:
        return self._pattern

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        np.frombuffer(results[0])[:] = self._evaluate(*map(np.frombuffer, arguments))
        return 0


def solve_with_ipopt(nlp: Assembly, lower: Array, upper: Array, settings: dict[str, float]) -> tuple[bool, int, Array]:
    """Whether it converged, in how many iterations, and the last x."""
    width, height, solving = len(nlp.order), len(nlp.row_kind), Interruptible()
    jacobian_pattern, in_jacobian = _pattern(nlp.jacobian.row, nlp.jacobian.column, height, width)
    upper_half = np.sort([nlp.hessian.row, nlp.hessian.column], axis=0)
    hessian_pattern, in_hessian = _pattern(upper_half[0], upper_half[1], width, width)

    def function(name: str, pattern: ca.Sparsity, evaluate: Callable[..., Any], *sizes: int) -> _Function:
        def moved(x: Array, *others: Array) -> Any:
            solving.checkpoint()
            nlp.move(x)
            return evaluate(*others)

        return _Function(name, [width, *sizes], pattern, moved)

    def curvature(scale: Array, multipliers: Array) -> Array:
        nlp.set_weights(scale[0], multipliers)
        return np.bincount(in_hessian, nlp.hessian())

    cost, rows = function("f", ca.Sparsity.dense(1), nlp.cost), function("g", ca.Sparsity.dense(height), nlp.rows)
    gradient = function("gradient", ca.Sparsity.dense(width), nlp.gradient)
    jacobian = function("jacobian", jacobian_pattern, lambda: np.bincount(in_jacobian, nlp.jacobian()))
    hessian = function("hessian", hessian_pattern, curvature, 1, height)
    x, p, scale, multipliers = ca.MX.sym("x", width), ca.MX.sym("p", 0), ca.MX.sym("scale"), ca.MX.sym("lam", height)
    options = {
        "grad_f": ca.Function("grad_f", [x, p], [cost(x), gradient(x)]),
        "jac_g": ca.Function("jac_g", [x, p], [rows(x), jacobian(x)]),
        "hess_lag": ca.Function("hess_lag", [x, p, scale, multipliers], [hessian(x, scale, multipliers)]),
        "ipopt": settings | {"sb": "yes"},
        "no_nlp_grad": True,
        **dict.fromkeys(("calc_lam_p", "print_time", "show_eval_warnings"), False),
    }
    ipopt = ca.nlpsol("centroidal", "ipopt", {"x": x, "p": p, "f": cost(x), "g": rows(x)}, options)
    bounds = {"lbx": lower, "ubx": upper, "lbg": np.where(nlp.row_kind == INEQUALITY, -np.inf, 0), "ubg": 0}
    callbacks = cost, rows, gradient, jacobian, hessian  # which must outlive an abandoned solve
    result = solving.run(lambda: (ipopt(x0=nlp.load(), **bounds), callbacks))[0]
    return bool(ipopt.stats()["success"]), ipopt.stats()["iter_count"], result["x"].full().ravel()


def _pattern(row: Array, column: Array, height: int, width: int) -> tuple[ca.Sparsity, Array]:
    """The sparsity of a list of entries, and the nonzero that each adds to."""
    cells, target = np.unique(column.astype(int) * height + row, return_inverse=True)
    column, row = np.divmod(cells, height)
    return ca.Sparsity(height, width, np.searchsorted(column, np.arange(width + 1)).tolist(), row.tolist()), target
