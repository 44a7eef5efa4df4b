"""A CasADi function as a list of instructions, which is quick to store and to read, and which tape.c runs."""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import casadi as ca
import numpy as np

from capriole_common.conventions import Array
from capriole_common.native import compiled

_OPERATIONS = (
    *("INPUT", "OUTPUT", "CONST", "ADD", "SUB", "MUL", "DIV", "NEG", "TWICE", "SQ", "SQRT", "INV", "HYPOT"),
    *("SIN", "COS", "FMAX", "FMIN", "NOT", "IF_ELSE_ZERO"),
)
_CODES = {getattr(ca, f"OP_{name}"): code for code, name in enumerate(_OPERATIONS)}


@cache
def _runner() -> ctypes.CDLL:
    return compiled(f"enum {{ {', '.join(_OPERATIONS)} }};\n", [Path(__file__).with_suffix(".c")])


class Tape(NamedTuple):
    """It reads the nonzeros of all the function's inputs as one list, and writes those of its outputs as another."""

    instructions: Array  # each is its operation's code, the place of its result, and its two operands
    constants: Array
    slots: int

    @classmethod
    def of(cls, function: ca.Function) -> "Tape":
        inputs = np.cumsum([0, *map(function.nnz_in, range(function.n_in()))]).tolist()
        outputs = np.cumsum([0, *map(function.nnz_out, range(function.n_out()))]).tolist()
        instructions, constants = [], [0.0]
        for k in range(function.n_instructions()):
            if (operation := function.instruction_id(k)) == ca.OP_CONST:
                constants.append(function.instruction_constant(k))
            to, operands = function.instruction_output(k), function.instruction_input(k) or [len(constants) - 1]
            place = to[-1] + (outputs[to[0]] if operation == ca.OP_OUTPUT else 0)
            last = operands[-1] + (inputs[operands[0]] if operation == ca.OP_INPUT else 0)
            instructions.append((_CODES[operation], place, operands[0], last))
        return cls(np.array(instructions, np.intc), np.array(constants), function.sz_w())

    def bind(self, known: Array, places: Array, result: Array) -> Callable[[], object]:
        """A call that fills the flat `result`, a stage after a stage. Each row of `places` picks a stage's inputs."""
        arrays = (a.ctypes.data_as(ctypes.c_void_p) for a in (self.instructions, self.constants, known, places, result))
        sizes = len(self.instructions), self.slots, *places.shape, len(result) // len(places)
        return partial(_runner().run, *arrays, *sizes)
