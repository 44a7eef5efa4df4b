"""The MPC as an acados problem. Its matrices are placeholders, which runtime/control/acados/stages.c fills.

Run as `python -m codegen.acados.ocp ROOT TEMPLATES RENDERER STEPS OUT`: acados_template changes the working folder,
reads the environment and prints, so it gets a process of its own.
"""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from codegen.layout import FORCE_LIMITS, NU, NX

QP_ITERATIONS = 30  # which bounds the time of a solve


def _describe(ocp: Any, steps: int) -> None:
    x, u = ca.SX.sym("x", NX), ca.SX.sym("u", NU)
    model = ocp.model
    model.name, model.x, model.u, model.disc_dyn_expr = "mpc", x, u, x + np.eye(NX, NU) @ u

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
    if hasattr(options, "N_horizon"):  # since acados 0.4
        options.N_horizon = steps
    else:
        ocp.dims.N = steps
    options.tf = steps
    options.integrator_type = "DISCRETE"  # the tables hold the discretised model
    options.nlp_solver_type = "SQP_RTI"  # the problem is a QP, so one step solves it
    options.hessian_approx = "GAUSS_NEWTON"  # exact for a linear model
    options.qp_solver = "PARTIAL_CONDENSING_HPIPM"
    options.qp_solver_cond_N = steps  # with 24 inputs a stage, merging stages only costs time
    options.qp_solver_iter_max = QP_ITERATIONS
    options.hpipm_mode = "SPEED"  # no iterative refinement: the inputs are scaled well enough without it
    options.qp_solver_tol_comp = 1e-8  # a limit that is barely active needs this, for inputs right to 1e-4
    options.qp_solver_tol_stat = 1e-4  # the cost's curvature is in the hundreds at least, so the inputs err far less
    options.qp_solver_tol_eq = options.qp_solver_tol_ineq = 1e-7


def generate(root: Path, templates: Path, renderer: Path, steps: int, out: Path) -> None:
    os.environ.update(ACADOS_SOURCE_DIR=str(root), ACADOS_PYTHON_INTERFACE_PATH=str(templates))  # of this process alone
    sys.path.insert(0, str(templates.parent))
    if not find_spec("deprecated"):  # a current acados wants it only to mark its own old functions
        marks: Any = SimpleNamespace(deprecated=lambda *_, **__: lambda function: function)
        sys.modules["deprecated"] = sys.modules["deprecated.sphinx"] = marks
    from acados_template import AcadosOcp, acados_ocp, acados_ocp_solver

    def render(template: str, name: str, folder: str, description: str, **_: Any) -> None:
        """acados's own version goes through a shell, which breaks on a path with a quote in it, and may download."""
        if name.endswith((".c", ".h")) and not name.startswith(("main", "acados_sim")):
            Path(folder).mkdir(exist_ok=True)
            command = [str(renderer), "c_templates_tera/**/*", template, description, str(Path(folder) / name)]
            if subprocess.run(command, cwd=templates, check=False).returncode:
                sys.exit(f"{renderer} cannot render {template}; it may be older than this acados")

    acados_ocp.render_template = acados_ocp_solver.render_template = render
    ocp = AcadosOcp()
    _describe(ocp, steps)
    ocp.name, ocp.code_export_directory = "mpc", str(out)
    os.chdir(out)  # where an old acados writes its description of the problem
    acados_ocp_solver.AcadosOcpSolver.generate(ocp)


if __name__ == "__main__":
    generate(Path(sys.argv[1]), Path(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4]), Path(sys.argv[5]))
