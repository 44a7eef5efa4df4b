"""A term's value and derivatives as lists of CasADi's instructions, derived once and then found in the cache.

Terms take the robot and the motion as parameters, so one derivation serves every robot and every motion.
"""

import functools
import pickle
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np

from capriole_common import tape
from capriole_common.cache import cached_folder, digest
from capriole_common.conventions import Array
from offline.centroidal.program import Form

NAMES = ("cost", "rows", "gradient", "jacobian", "hessian")


@dataclass(frozen=True, eq=False)
class Kernel:
    """It gives a matrix's nonzeros from one list: x, p, and the weights of the cost and of the rows."""

    cells: Array  # their rows and columns
    tape: tape.Tape


def kernels(form: Form) -> dict[str, Kernel]:
    """Those of `NAMES` that are not all zero."""
    return _load(cached_folder("centroidal", _key(form), functools.partial(_record, form)))


@functools.cache
def _sources() -> str:
    return digest(Path(__file__).read_bytes(), Path(tape.__file__).read_bytes())


@functools.cache
def _key(form: Form) -> str:
    source = ca.Function("term", [form.x, form.p], [form.cost, form.rows]).serialize()
    return digest(source, ca.__version__, _sources())


def _record(form: Form, folder: Path) -> None:
    x, weights = form.x, ca.SX.sym("weights", 1 + form.rows.numel())
    cost, rows = ca.cse([form.cost, form.rows])
    hessian = ca.triu(ca.hessian(ca.dot(weights, ca.vertcat(cost, rows)), x)[0])
    found = {}
    for name, dense in zip(NAMES, (cost, rows, ca.gradient(cost, x), ca.jacobian(rows, x), hessian), strict=True):
        if (matrix := ca.sparsify(dense)).nnz():
            function = ca.Function(name, [ca.vertcat(x, form.p, weights)], [ca.vec(matrix.nz[:])], {"cse": True})
            found[name] = Kernel(np.array(matrix.sparsity().get_triplet()), tape.Tape.of(function))
    (folder / "tapes.pickle").write_bytes(pickle.dumps(found))


@functools.cache
def _load(folder: Path) -> dict[str, Kernel]:
    return dict(pickle.loads((folder / "tapes.pickle").read_bytes()))
