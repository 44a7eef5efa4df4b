"""The MPC as an acados problem. Its matrices are placeholders, which runtime/c/acados.c fills for each solve.

Run as `python -m codegen.acados.ocp ACADOS STEPS OUT`: acados_template changes the working folder, reads the
environment and prints, so it gets a process of its own.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from codegen.layout import ACCELERATION_UNIT, ANGLES, FORCE_LIMITS, NB, NU, NX, RATES

QP_ITERATIONS = 30  # which bounds the time of a solve; 99 in 100 take 13 or fewer


def _describe(ocp: Any, steps: int) -> None:
    x, u = ca.SX.sym("x", NX), ca.SX.sym("u", NU)
    a, b, drift, dt = ca.SX.sym("a", NB, NX), ca.SX.sym("b", NB, NU), ca.SX.sym("drift", NB), ca.SX.sym("dt")
    change = ACCELERATION_UNIT * u[12:] * dt
    model = ocp.model
    model.name, model.x, model.u, model.p = "mpc", x, u, ca.vertcat(ca.vec(a), ca.vec(b), drift, dt)
    model.disc_dyn_expr = ca.vertcat(a @ x + b @ u + drift, x[ANGLES] + (x[RATES] + change / 2) * dt, x[RATES] + change)
    ocp.parameter_values = np.zeros(model.p.numel())
    ocp.dims.N = steps

    cost = ocp.cost
    cost.cost_type = cost.cost_type_e = "LINEAR_LS"
    cost.W, cost.yref = np.eye(NX + NU), np.zeros(NX + NU)
    cost.Vx, cost.Vu = np.eye(NX + NU, NX), np.eye(NX + NU, NU, -NX)
    cost.W_e, cost.Vx_e, cost.yref_e = np.eye(NX), np.eye(NX), np.zeros(NX)

    limits = ocp.constraints
    limits.x0 = np.zeros(NX)
    limits.idxbu, limits.lbu, limits.ubu = np.arange(12, NU), -np.ones(12), np.ones(12)
    limits.C, limits.D = np.zeros((FORCE_LIMITS, NX)), np.zeros((FORCE_LIMITS, NU))
    limits.lg, limits.ug = -np.ones(FORCE_LIMITS), np.ones(FORCE_LIMITS)

    options = ocp.solver_options
    options.tf = steps  # acados scales each stage's cost by its length, which the tables have done already
    options.integrator_type = "DISCRETE"  # the tables hold the discretised model
    options.nlp_solver_type = "SQP_RTI"  # the problem is a QP, so one step solves it
    options.hessian_approx = "GAUSS_NEWTON"  # exact for a linear model
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_cond_N = steps  # with 24 inputs a stage, merging stages only costs time
    options.qp_solver_iter_max = QP_ITERATIONS
    options.hpipm_mode = "SPEED"  # no iterative refinement: the inputs are scaled well enough without it
    options.qp_solver_tol_comp = 1e-10  # a limit that is barely active needs this, for inputs right to 1e-4
    options.qp_solver_tol_stat = options.qp_solver_tol_eq = options.qp_solver_tol_ineq = 1e-7


def generate(acados: Path, steps: int, out: Path) -> None:
    templates = acados / "acados_template"
    os.environ.update(ACADOS_SOURCE_DIR=str(acados / "install"), ACADOS_PYTHON_INTERFACE_PATH=str(templates))
    sys.path.insert(0, str(acados))
    from acados_template import AcadosOcp, acados_ocp_solver

    def render(template: str, name: str, folder: str, description: str) -> None:
        """acados's own version goes through a shell, which breaks on a path with a quote in it."""
        if name.endswith((".c", ".h")) and not name.startswith(("main", "acados_sim")):
            Path(folder).mkdir(exist_ok=True)
            command = [str(acados / "install/bin/t_renderer"), "c_templates_tera/**/*", template, description]
            subprocess.run([*command, str(Path(folder) / name)], cwd=templates, check=True)

    acados_ocp_solver.render_template = render
    ocp = AcadosOcp()
    _describe(ocp, steps)
    ocp.code_export_directory = str(out)
    acados_ocp_solver.AcadosOcpSolver.generate(ocp, json_file=str(out / "mpc.json"))


if __name__ == "__main__":
    generate(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
