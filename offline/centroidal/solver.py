"""Solve a program with Fatrop, which exploits its stages, or with IPOPT."""

import numpy as np

from capriole_common.conventions import Array
from offline.centroidal.assembly import INEQUALITY, Assembly
from offline.centroidal.fatrop import Fatrop
from offline.centroidal.ipopt import solve_with_ipopt
from offline.centroidal.program import Program
from offline.options import Options

_COLD: dict[str, float] = {
    "print_level": 0,
    "max_iter": 150,
    "tol": 1e-1,  # of costs that are near 1 a stage; the constraints are held much tighter
    "constr_viol_tol": 1e-5,
    "compl_inf_tol": 1e-2,
}
# The last solution is nearly optimal: one value of the barrier is enough, and it is not pushed off its bounds.
_WARM = _COLD | {"mu_init": 0.1, "tol": 1.0, "compl_inf_tol": 0.1, "bound_push": 1e-3, "bound_frac": 1e-3}
_SHORT, _FEW_ITERATIONS = 150, 60  # a program of so few intervals that needs more is only creeping
_NEARLY_FEASIBLE = 0.1  # a solve that runs out of iterations this near its constraints still serves as a reference


class Solver:
    """Built once. Each solve starts from the program's `values` and writes its result back there."""

    def __init__(self, program: Program, options: Options) -> None:
        self.program, self.nlp, self._options = program, Assembly(program), options
        self.iterations = 0

    def bare_rows(self, slacks: Array) -> Array:
        """The value of every row with these variables at zero."""
        x = self.nlp.load()
        x[np.isin(self.nlp.order, slacks)] = 0
        self.nlp.move(x)
        return self.nlp.rows()

    def take_up(self, slacks: Array) -> None:
        """Set each of these variables to the most by which, at zero, the inequalities that it loosens are passed."""
        nlp, values, rows = self.nlp, self.program.values, self.bare_rows(slacks)
        loosened = np.isin(nlp.order, slacks)[nlp.jacobian.column]
        values[slacks] = 0
        np.maximum.at(values, nlp.order[nlp.jacobian.column[loosened]], rows[nlp.jacobian.row[loosened]])

    def solve(self, warm: bool) -> bool:
        """Whether it converged."""
        program, nlp, settings = self.program, self.nlp, _WARM if warm else _COLD
        lower, upper = program.lower[nlp.order], program.upper[nlp.order]
        if self._options.nlp == "ipopt":
            converged, self.iterations, x = solve_with_ipopt(nlp, lower, upper, settings)
        else:
            fatrop = Fatrop(nlp, lower, upper)
            most = _FEW_ITERATIONS if program.intervals < _SHORT else settings["max_iter"]
            converged, self.iterations = fatrop.solve(settings | {"max_iter": most})
            x = fatrop.x
            if not converged and self.iterations >= most:
                nlp.move(x)
                rows = nlp.rows()
                converged = bool(np.where(nlp.row_kind == INEQUALITY, rows, np.abs(rows)).max() < _NEARLY_FEASIBLE)
        if np.isfinite(x).all():
            program.values[nlp.order] = x
        return converged
