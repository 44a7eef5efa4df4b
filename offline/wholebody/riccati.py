"""Solve a linear-quadratic problem by one Riccati sweep, in C."""

import ctypes
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.native import Struct, compiled
from offline.wholebody.rows import COLUMNS, INPUT, STATE, WIDTH, Rows


@dataclass(frozen=True, eq=False)
class Quadratic:
    """Minimise Σ ½ zᵀ (hessian + diagonal) z + gradient · z − δuᵀ diag(coupling) δu_before, over z = (δx, δu).

    The first δx is zero, and each later one is following · z + gap. `outputs` · z gives a row's columns past z.
    The last knot has no torque, and its cost must be zero in those entries.
    """

    hessian: Array  # (N + 1) × 48 × 48
    diagonal: Array  # (N + 1) × 48
    gradient: Array  # (N + 1) × 48
    following: Array  # N × 36 × 48
    outputs: Array  # N × 66 × 48
    gap: Array  # N × 36
    coupling: Array  # N × 12

    def curve(self, step: Array) -> Array:
        """The cost's matrix of second derivatives times a step."""
        product = (self.hessian @ step[..., None])[..., 0] + self.diagonal * step
        product[1:-1, INPUT] -= self.coupling[1:] * step[:-2, INPUT]
        product[:-2, INPUT] -= self.coupling[1:] * step[1:-1, INPUT]
        return product


_PROBLEM = Struct(
    ("intervals", "rows", "slopes"),
    dict.fromkeys(("hessian", "diagonal", "gradient", "following", "outputs", "gain"), "Row")
    | dict.fromkeys(("gap", "coupling", "offset", "weight", "slope", "feedforward", "step", "change"), "double")
    | {"knot": "int32_t", "column": "uint8_t"},
)
_HEADER = f"""enum {{ STATE = {STATE.stop}, INPUT = {WIDTH - STATE.stop}, WIDTH = {WIDTH}, COLUMNS = {COLUMNS} }};
typedef double Row[WIDTH];
{_PROBLEM.declaration}"""


@cache
def _library() -> ctypes.CDLL:
    return compiled(_HEADER, [Path(__file__).with_suffix(".c")])


def sweep(problem: Quadratic, rows: Rows, weights: Array) -> tuple[Array, Array]:
    """The step ((N + 1) × 48) that minimises the cost plus ½ Σ weight · row², and the change that it makes in each row.

    `rows` is as `join` gives it. Raises `LinAlgError` if there is no minimum.
    """
    n = len(problem.gap)
    step, change = np.zeros((n + 1, COLUMNS)), np.empty(len(weights))
    arrays = {field.name: np.ascontiguousarray(getattr(problem, field.name)) for field in fields(problem)}
    arrays |= {"knot": rows.knot, "offset": rows.value, "weight": weights, "slope": rows.slope, "column": rows.column}
    arrays |= {"gain": np.empty((n, 12, WIDTH)), "feedforward": np.empty((n, 12)), "step": step, "change": change}
    packed = _PROBLEM(n, *rows.slope.shape, **arrays)
    if _library().sweep(ctypes.byref(packed), *(order.ctypes for order in by_knot(rows, weights, n))):
        raise np.linalg.LinAlgError("the cost is not convex in the torque")
    return step[:, :WIDTH], change


def by_knot(rows: Rows, weights: Array, n: int) -> tuple[Array, Array]:
    """The rows that count, knot by knot, and where each knot's begin among them."""
    chosen = np.flatnonzero(weights)
    chosen = chosen[np.argsort(rows.knot[chosen], kind="stable")].astype(np.int32)
    return chosen, np.searchsorted(rows.knot[chosen], np.arange(n + 2)).astype(np.int32)
