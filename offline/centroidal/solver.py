"""Solve a program with Fatrop, which exploits its stages, or with IPOPT."""

import casadi as ca
import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.assembly import INEQUALITY, Assembly
from offline.centroidal.fatrop import Fatrop
from offline.centroidal.program import Program
from offline.options import Cache

_COLD: dict[str, float] = {
    "print_level": 0,
    "max_iter": 150,
    "tol": 1e-2,  # of costs that are near 1 a stage; the constraints are held much tighter
    "constr_viol_tol": 1e-5,
    "compl_inf_tol": 1e-3,
}
# The last round's solution is nearly optimal: start the barrier low and do not push the point off its bounds.
_WARM = _COLD | {"mu_init": 1e-2, "bound_push": 1e-3, "bound_frac": 1e-3}


class Solver:
    """Built once. Each solve starts from the program's `values` and writes its result back there."""

    def __init__(self, program: Program, cache: Cache | None) -> None:
        self.program, self.nlp = program, Assembly(program, cache)
        self.iterations, self.used = 0, ""
        self._ipopts: dict[bool, ca.Function] = {}

    @property
    def cost(self) -> float:
        return float(self.nlp.f(self.program.values[self.nlp.order], self.program.values))

    def take_up(self, slacks: Array) -> None:
        """Set each of these variables to the most by which, at zero, the inequalities that it loosens are passed."""
        nlp, values = self.nlp, self.program.values
        values[slacks] = 0
        row, column = nlp.jacobian_cells
        loosened = np.isin(nlp.order[column], slacks)
        np.maximum.at(values, nlp.order[column[loosened]], nlp.g(values[nlp.order], values).full()[row[loosened], 0])

    def solve(self, name: str, warm: bool) -> bool:
        """Whether it converged. IPOPT takes over if Fatrop fails."""
        program, order = self.program, self.nlp.order
        lower, upper = program.lower[order], program.upper[order]
        converged, self.used = False, name
        if name == "fatrop":
            fatrop = Fatrop(self.nlp, program.values, lower, upper)
            converged, self.iterations = fatrop.solve(_WARM if warm else _COLD)
            x = fatrop.x
        if not converged:
            converged, x = self._ipopt(warm, lower, upper)
        if np.isfinite(x).all():
            program.values[order] = x
        return converged

    def _ipopt(self, warm: bool, lower: Array, upper: Array) -> tuple[bool, Array]:
        if warm not in self._ipopts:
            self._ipopts[warm] = self._build_ipopt(_WARM if warm else _COLD)
        ipopt, values = self._ipopts[warm], self.program.values
        least = np.where(self.nlp.row_kind == INEQUALITY, -np.inf, 0)
        result = ipopt(x0=values[self.nlp.order], p=values, lbx=lower, ubx=upper, lbg=least, ubg=0)
        self.iterations, self.used = ipopt.stats()["iter_count"], "ipopt"
        return bool(ipopt.stats()["success"]), result["x"].full().ravel()

    def _build_ipopt(self, settings: dict[str, float]) -> ca.Function:
        nlp = self.nlp
        x, p = nlp.f.mx_in()
        f, g = nlp.f(x, p), nlp.g(x, p)
        options = {
            "grad_f": ca.Function("grad_f", [x, p], [f, nlp.gradient(x, p)]),
            "jac_g": ca.Function("jac_g", [x, p], [g, nlp.jacobian(x, p)]),
            "hess_lag": nlp.hessian,
            "ipopt": settings | {"sb": "yes"},
            "no_nlp_grad": True,
            **dict.fromkeys(("calc_lam_p", "print_time", "show_eval_warnings"), False),
        }
        return ca.nlpsol("centroidal", "ipopt", {"x": x, "p": p, "f": f, "g": g}, options)
