"""A user's limit as a trajectory stores it: a list of arithmetic steps, which is data and never code.

A step is [operation, slot, operands…], and writes that slot. The operands are slots, but for "const", whose operand is
a number, and "input", whose operand is a place among the knot's `QUANTITIES`. "output" writes one of the results.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from capriole_common.conventions import Array

QUANTITIES = {"q": 19, "v": 18, "tau": 12, "com": 3, "momentum": 6, "foot": 12, "force": 12}  # a knot's, in order
_AS_IN_NUMPY = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp expm1 log log1p sqrt pow hypot"
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in f"{_AS_IN_NUMPY} fabs sign copysign fmin fmax fmod floor ceil".split()},
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "constpow": np.pow},
    **{"neg": np.negative, "sq": np.square, "inv": np.reciprocal, "twice": lambda a: 2 * a},
    **{"lt": np.less, "le": np.less_equal, "eq": np.equal, "ne": np.not_equal},
    **{"not": np.logical_not, "and": np.logical_and, "or": np.logical_or},
    "if_else_zero": lambda condition, a: np.where(condition, a, 0),
}


def evaluate(steps: list[list[Any]], knots: Array) -> Array:
    """One row of results for each row of `knots`."""
    slots: dict[int, Array] = {}
    results: dict[int, Array] = {}
    for name, slot, *operands in steps:
        if name == "const":
            slots[slot] = np.full(len(knots), float(operands[0]))
        elif name == "input":
            slots[slot] = knots[:, int(operands[0])]
        elif name == "output":
            results[slot] = slots[operands[0]]
        else:
            slots[slot] = OPERATIONS[name](*(slots[operand] for operand in operands)).astype(float)
    return np.column_stack([results[place] for place in range(len(results))])
