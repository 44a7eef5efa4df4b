"""Keep a robot's symbolic functions in the cache: reading one takes a tenth of the time of deriving it."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import casadi as ca

from capriole_common.cache import cached_folder, digest
from codegen.library import robot_digest, source_digest
from robots.robot import Robot


@lru_cache(maxsize=4)
def stored(derive: Callable[..., ca.Function], robot: Robot, *options: object) -> ca.Function:
    """`derive(robot, *options)`. The options are told apart by their `repr`."""

    def build(folder: Path) -> None:
        derive(robot, *options).save(str(folder / "function.casadi"))

    key = digest(derive.__qualname__, repr(options), robot_digest(robot), source_digest("mpc/*.py", "../robots/*.py"))
    return ca.Function.load(str(cached_folder("functions", key, build) / "function.casadi"))
