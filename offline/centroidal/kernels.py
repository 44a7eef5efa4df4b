"""A term's value and derivatives as lists of CasADi's instructions, derived once and then found in the cache.

Terms take the robot and the motion as parameters, so one derivation serves every robot and every motion.
"""

import ctypes
import functools
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import casadi as ca
import numpy as np

from capriole_common import tape
from capriole_common.cache import Cache, digest
from capriole_common.conventions import Array
from offline.centroidal.program import Form

NAMES = ("cost", "rows", "gradient", "jacobian", "hessian")


@dataclass(frozen=True, eq=False)
class Kernel:
    """It gives a matrix's nonzeros from one list: x, p, and the weights of the cost and of the rows."""

    cells: Array  # their rows and columns
    bind: Callable[[Array, Array, Array], Callable[[], object]]  # see `_mapped`


def kernels(form: Form, cache: Cache | None) -> dict[str, Kernel]:
    """Those of `NAMES` that are not all zero. With no compiler, or an operation that tape.c lacks, CasADi runs them."""
    if cache and (native := tape.runner(cache)):
        found = _load(cache("centroidal", _key(form), functools.partial(_record, form)), native)
        if found is not None:
            return found
    return {name: Kernel(cells, functools.partial(_mapped, function)) for name, cells, function in _derive(form)}


@functools.cache
def _sources() -> str:
    return digest(Path(__file__).read_bytes(), Path(tape.__file__).read_bytes())


@functools.cache
def _key(form: Form) -> str:
    source = ca.Function("term", [form.x, form.p], [form.cost, form.rows]).serialize()
    return digest(source, ca.__version__, _sources())


@functools.cache
def _derive(form: Form) -> list[tuple[str, Array, ca.Function]]:
    x, weights = form.x, ca.SX.sym("weights", 1 + form.rows.numel())
    cost, rows = ca.cse([form.cost, form.rows])
    hessian = ca.triu(ca.hessian(ca.dot(weights, ca.vertcat(cost, rows)), x)[0])
    found = []
    for name, dense in zip(NAMES, (cost, rows, ca.gradient(cost, x), ca.jacobian(rows, x), hessian), strict=True):
        if (matrix := ca.sparsify(dense)).nnz():
            function = ca.Function(name, [ca.vertcat(x, form.p, weights)], [ca.vec(matrix.nz[:])], {"cse": True})
            found.append((name, np.array(matrix.sparsity().get_triplet()), function))
    return found


def _record(form: Form, folder: Path) -> None:
    records = [(name, cells, tape.Tape.of(function)) for name, cells, function in _derive(form)]
    (folder / "tapes.pickle").write_bytes(pickle.dumps(records))


@functools.cache
def _load(folder: Path, native: ctypes.CDLL) -> dict[str, Kernel] | None:
    records = pickle.loads((folder / "tapes.pickle").read_bytes())
    if not all(recorded.runs for _, _, recorded in records):
        return None
    return {name: Kernel(cells, functools.partial(recorded.bind, native)) for name, cells, recorded in records}


def _mapped(function: ca.Function, known: Array, places: Array, result: Array) -> Callable[[], object]:
    """A call that fills `result`, a stage after a stage. Each row of `places` picks a stage's list out of `known`."""
    mapped = function.map(len(places))
    return lambda: np.copyto(result, mapped(known[places].T).full().ravel("F"))
