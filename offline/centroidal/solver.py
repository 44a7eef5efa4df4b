"""Solve a program with Fatrop, which exploits its stages, or with IPOPT."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from offline.centroidal.assembly import Assembly
from offline.centroidal.program import Program

NLP_SOLVERS = ("fatrop", "ipopt")

_COMMON = {
    "print_level": 0,
    "max_iter": 200,
    "tol": 1e-3,  # of costs that are near 1 a stage; the constraints are held much tighter
    "constr_viol_tol": 1e-6,
    "compl_inf_tol": 1e-3,
}
# The last round's solution is nearly optimal: start the barrier low and do not push the point off its bounds.
_WARM = {"mu_init": 1e-3, "bound_push": 1e-4, "bound_frac": 1e-4}


class Solver:
    """Built once. Each solve starts from the program's `values` and writes its result back there."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.nlp = Assembly(program)
        self.iterations, self.cost = 0, np.inf
        self._solvers: dict[tuple[str, bool], ca.Function] = {}

    def solve(self, name: str, warm: bool) -> bool:
        """Whether it converged. IPOPT takes over if Fatrop fails."""
        program, order = self.program, self.nlp.order
        if (name, warm) not in self._solvers:
            self._solvers[name, warm] = self._build(name, warm)
        solver = self._solvers[name, warm]
        result = solver(
            x0=program.values[order],
            p=program.values,
            lbx=program.lower[order],
            ubx=program.upper[order],
            lbg=np.where(self.nlp.is_equality, 0, -np.inf),
            ubg=0,
        )
        converged, x = bool(solver.stats()["success"]), result["x"].full().ravel()
        if not converged and name != "ipopt":
            return self.solve("ipopt", warm)
        self.iterations, self.cost = solver.stats()["iter_count"], float(result["f"])
        if np.isfinite(x).all():
            program.values[order] = x
        return converged

    @cached_property
    def _derivatives(self) -> tuple[ca.MX, ca.MX, ca.MX]:
        return self.nlp.gradient(), self.nlp.jacobian(), self.nlp.hessian()

    def _build(self, name: str, warm: bool) -> ca.Function:
        nlp = self.nlp
        gradient, jacobian, hessian = self._derivatives
        options: dict[str, Any] = {"print_time": False, "calc_lam_p": False, "show_eval_warnings": False}
        # CasADi's interfaces ask for the Lagrangian's gradient only to recover multipliers, which we do not use.
        unused = {"grad_gamma_x": ca.MX(*nlp.x.shape), "grad_gamma_p": ca.MX(*nlp.p.shape)}
        options[name] = _COMMON | (_WARM if warm else {})
        if name == "fatrop":
            states, inputs = self.program.stage_sizes()
            options |= {"structure_detection": "manual", "N": self.program.intervals, "nx": states, "nu": inputs}
            options |= {"ng": nlp.path_rows, "equality": nlp.is_equality.tolist()}
            first = {"grad_f_x": gradient}
            second = {"grad_gamma_x": ca.MX.zeros(nlp.x.shape), "hess_gamma_x_x": ca.triu2symm(hessian)}
        else:
            options[name] |= {"sb": "yes"}
            first, second = {"f": nlp.f, "grad_f_x": gradient}, {"triu_hess_gamma_x_x": hessian}
        point = {"x": nlp.x, "p": nlp.p}
        dual = point | {"lam_f": nlp.lam_f, "lam_g": nlp.lam_g}
        functions = {
            "nlp_grad": (dual, {"f": nlp.f, "g": nlp.g, **unused}),
            "nlp_grad_f": (point, first),
            "nlp_jac_g": (point, {"g": nlp.g, "jac_g_x": jacobian}),
            "nlp_hess_l": (dual, second),
        }
        options["cache"] = {key: ca.Function(key, a | b, list(a), list(b)) for key, (a, b) in functions.items()}
        return ca.nlpsol("centroidal", name, point | {"f": nlp.f, "g": nlp.g}, options)
