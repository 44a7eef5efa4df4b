"""Give an assembled program to the Fatrop of the CasADi wheel, through fatrop.c.

CasADi's own plug-in takes time quadratic in the number of knots to set up: over a second for 100, and minutes for 1000.
"""

import ctypes as c
from functools import cache
from pathlib import Path

import casadi
import numpy as np

from capriole_common.conventions import Array
from capriole_common.native import Struct, compiled
from offline.centroidal.assembly import DYNAMICS, EQUALITY, INEQUALITY, Assembly
from offline.centroidal.interruptible import Interruptible
from offline.centroidal.kernels import NAMES

_CURVATURE = 3  # each stage has a matrix for each kind of row, and then this one
_PROBLEM = Struct(
    ("stages", "variables", "limits", "entries", "iterations"),
    dict.fromkeys(("states", "widths", "first", "sorted", "matrix", "row", "column"), "int")
    | dict.fromkeys(("value", "x", "lower", "upper"), "double")
    | {"evaluate": "Evaluate", "ocp": "struct FatropOcpCInterface", "solver": "FatropOcpCSolver"},
)
_EVALUATE = c.CFUNCTYPE(None, c.c_int, c.c_double, *[c.c_void_p] * 3)
_HEADER = f"""enum {{ {EQUALITY=}, {DYNAMICS=}, {INEQUALITY=}, CURVATURE={_CURVATURE} }};
enum {{ {", ".join(NAMES).upper()} }};
typedef void Evaluate(int what, double scale, const double *x, const double *multipliers, double *out);
{_PROBLEM.declaration}"""


@cache
def _library() -> c.CDLL:
    wheel, here = Path(casadi.__file__).parent, Path(__file__).parent
    c.CDLL(str(wheel / "libblasfeo.so"))  # on its own first, so that its other users do not get products.c
    flags = f"-isystem{wheel / 'include'}", f"-L{wheel}", f"-Wl,-rpath,{wheel}", "-lfatrop", "-lblasfeo"
    sources = [here / name for name in ("fatrop.c", "products.c")]
    return compiled(_HEADER + f"/* {casadi.__version__} */", sources, *flags)


class Fatrop:
    """One solve. Fatrop has no bounds on variables, so each bounded variable gets an inequality row."""

    def __init__(self, nlp: Assembly, lower: Array, upper: Array) -> None:
        self.nlp, self._native, self._solving, self.x = nlp, _library(), Interruptible(), nlp.load()
        self._bounded = bounded = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
        stages, rows, heights = len(nlp.states), len(nlp.row_kind), np.bincount(nlp.variable_stage)
        stage = np.concatenate([nlp.row_stage, nlp.variable_stage[bounded]])
        kind = np.concatenate([nlp.row_kind, np.full(len(bounded), INEQUALITY)])
        matrix = kind * stages + stage
        self._order, widths = np.argsort(matrix, kind="stable"), np.bincount(matrix, minlength=3 * stages)
        position = np.argsort(self._order)  # of each row, in Fatrop's order
        self._position = position[:rows]
        limits = np.hstack([[np.full(rows, -np.inf), np.zeros(rows)], [lower[bounded], upper[bounded]]])
        limits = limits.take(self._order[kind[self._order] == INEQUALITY], axis=1)

        # A matrix has a row for each of its stage's variables. Fatrop knows of the −1 on the following state.
        rank = position - (np.cumsum(widths) - widths)[matrix]
        local = np.arange(len(self.x)) - (np.cumsum(heights) - heights)[nlp.variable_stage]
        row = np.append(nlp.jacobian.row, rows + np.arange(len(bounded)))
        column = np.append(nlp.jacobian.column, bounded)
        own, i, j = stage[row] == nlp.variable_stage[column], nlp.hessian.row, nlp.hessian.column
        integers = {
            "matrix": [np.where(own, matrix[row], -1), _CURVATURE * stages + nlp.variable_stage[i]],
            "row": [local[column], local[i]],
            "column": [rank[row], local[j]],
            "states": [nlp.states],
            "widths": [widths, heights],
            "first": [np.zeros(4 * stages + 1, int)],
        }
        self._value = np.ones(len(row) + len(i))
        self._arrays = {name: np.concatenate(parts, dtype=np.intc) for name, parts in integers.items()}
        self._arrays |= {"sorted": np.empty(len(self._value), np.intc), "lower": limits[0], "upper": limits[1]}
        sizes = stages, len(self.x), limits.shape[1], len(self._value)
        self._problem = _PROBLEM(*sizes, x=self.x, value=self._value, **self._arrays)

    def solve(self, options: dict[str, float]) -> tuple[bool, int]:
        """Whether it converged, and in how many iterations. The solution is in `x`."""
        problem, evaluate, count = self._problem, _EVALUATE(self._evaluate), len(options)
        problem.evaluate = c.cast(evaluate, c.c_void_p)
        names, values = (c.c_char_p * count)(*map(str.encode, options)), (c.c_double * count)(*options.values())
        self._native.prepare(c.byref(problem), count, names, values)
        failed = self._solving.run(lambda: (self._native.solve(c.byref(problem)), evaluate))[0]  # keeps it
        return not failed, problem.iterations

    def _evaluate(self, what: int, scale: float, x: int, multipliers: int, out: int) -> None:
        self._solving.checkpoint()
        nlp, name = self.nlp, NAMES[what]
        nlp.move(point := _array(x, len(self.x)))
        if name == "jacobian":
            self._value[: len(nlp.jacobian.row)] = nlp.jacobian()
        elif name == "hessian":
            nlp.set_weights(scale, _array(multipliers, len(self._order))[self._position])
            self._value[-len(nlp.hessian.row) :] = nlp.hessian()
        elif name == "rows":
            _array(out, len(self._order))[:] = np.append(nlp.rows(), point[self._bounded])[self._order]
        else:
            value = nlp.cost() if name == "cost" else nlp.gradient()
            _array(out, np.size(value))[:] = scale * value


def _array(address: int, count: int) -> Array:
    """On C's memory."""
    return np.frombuffer(memoryview((c.c_double * count).from_address(address)))
