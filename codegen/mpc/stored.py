"""Keep a robot's symbolic functions in the cache, and evaluate them at many knots at once."""

import pickle
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import casadi as ca
import numpy as np

from capriole_common import tape
from capriole_common.cache import cached_folder, digest
from capriole_common.conventions import Array
from codegen.library import robot_digest, source_digest
from robots.robot import Robot


@lru_cache(maxsize=4)
def stored(derive: Callable[..., ca.Function], robot: Robot, *options: object) -> Callable[..., list[Array]]:
    """`derive(robot, *options)`, for inputs and outputs with a row for each knot. Options differ by their `repr`."""

    def build(folder: Path) -> None:
        function = derive(robot, *options)
        shapes = [function.size_out(i) for i in range(function.n_out())]
        (folder / "tape.pickle").write_bytes(pickle.dumps((tape.Tape.of(function), shapes)))

    key = digest(derive.__qualname__, repr(options), robot_digest(robot), source_digest("mpc/*.py", "../robots/*.py"))
    recorded, shapes = pickle.loads((cached_folder("functions", key, build) / "tape.pickle").read_bytes())

    def along(*inputs: Array) -> list[Array]:
        count, ends = len(inputs[0]), np.cumsum([rows * columns for rows, columns in shapes])
        known = np.ascontiguousarray(np.hstack([np.reshape(rows, (count, -1)) for rows in inputs]), float)
        result = np.empty((count, ends[-1]))
        recorded.bind(known, np.arange(known.size, dtype=np.intc).reshape(count, -1), result.ravel())()
        parts = zip(np.split(result, ends[:-1], axis=1), shapes, strict=True)
        return [part if n == 1 else part.reshape(count, n, m).swapaxes(1, 2) for part, (m, n) in parts]

    return along
