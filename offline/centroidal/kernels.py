"""A term's value and derivatives as CasADi functions, compiled to C once and then found in the cache.

Terms take the robot and the motion as parameters, so one compilation serves every robot and every motion.
"""

import functools
import hashlib
import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import casadi as ca

from capriole_common.compiler import compile_c
from capriole_common.errors import CaprioleError
from offline.centroidal.program import Block, Form
from offline.options import Cache

NAMES = ("cost", "rows", "gradient", "jacobian", "hessian")
_FLAGS = ("-O1", "-shared")  # -O2 takes three times as long and runs no faster


@dataclass(frozen=True, eq=False)
class Kernel:
    """`function` gives a matrix's nonzeros from (x, p, weights), and `cells` their rows and columns."""

    function: ca.Function
    cells: tuple[list[int], list[int]]


def kernels(blocks: list[Block], cache: Cache | None) -> list[dict[str, Kernel]]:
    """For each block, those of `NAMES` that are not all zero. With no cache or no compiler they are interpreted."""
    keys = [_key(block.form) for block in blocks]
    unique = {key: block.form for key, block in zip(keys, blocks, strict=True)}
    if cache:
        # CasADi is not thread-safe, so one thread derives while the compilers run beside it.
        with ThreadPoolExecutor(1) as deriver, ThreadPoolExecutor(os.cpu_count()) as pool:
            builds = {key: functools.partial(_compile, form, deriver) for key, form in unique.items()}
            try:
                folders = list(pool.map(lambda key: cache("centroidal", key, builds[key]), unique))
            except CaprioleError:
                return kernels(blocks, None)
        found = {key: _load(folder) for key, folder in zip(unique, folders, strict=True)}
    else:
        found = {key: _derive(form) for key, form in unique.items()}
    return [found[key] for key in keys]


@functools.cache
def _key(form: Form) -> str:
    source = ca.Function("term", [form.x, form.p], [form.cost, form.rows]).serialize()
    return hashlib.sha256((source + ca.__version__).encode() + Path(__file__).read_bytes()).hexdigest()[:20]


@functools.cache
def _derive(form: Form) -> dict[str, Kernel]:
    x, weights = form.x, ca.SX.sym("weights", 1 + form.rows.numel())
    cost, rows = ca.cse([form.cost, form.rows])
    hessian = ca.triu(ca.hessian(ca.dot(weights, ca.vertcat(cost, rows)), x)[0])
    found = {}
    for name, matrix in zip(
        NAMES, map(ca.sparsify, (cost, rows, ca.gradient(cost, x), ca.jacobian(rows, x), hessian)), strict=True
    ):
        if matrix.nnz():
            inputs = [x, form.p, *([weights] if name == "hessian" else [])]
            found[name] = Kernel(
                ca.Function(name, inputs, [ca.vec(matrix.nz[:])], {"cse": True}), matrix.sparsity().get_triplet()
            )
    return found


def _generate(form: Form, folder: Path) -> None:
    found, generator = _derive(form), ca.CodeGenerator("term.c")
    for kernel in found.values():
        generator.add(kernel.function)
    generator.generate(f"{folder}/")
    (folder / "cells.json").write_text(json.dumps({name: kernel.cells for name, kernel in found.items()}))


def _compile(form: Form, deriver: ThreadPoolExecutor, folder: Path) -> None:
    deriver.submit(_generate, form, folder).result()
    compile_c([*_FLAGS, "term.c", "-o", "term.so", "-lm"], folder)
    (folder / "term.c").unlink()


@functools.cache
def _load(folder: Path) -> dict[str, Kernel]:
    cells = json.loads((folder / "cells.json").read_text())
    return {name: Kernel(ca.external(name, str(folder / "term.so")), tuple(cells[name])) for name in cells}
