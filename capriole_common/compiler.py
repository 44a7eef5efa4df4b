"""Run the C compiler."""

import os
import shlex
import shutil
import subprocess
import sysconfig
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from capriole_common.errors import InputError, ResultError

# Plain x86-64, so that one library serves the workstation and the robot, and gives the same bits on both.
COMMON = ("-std=gnu11", "-fPIC", "-fno-math-errno")
WARNINGS = ("-Wall", "-Wextra", "-Wshadow", "-Werror")
# Sums may be reordered, so that they vectorise. NaN keeps its meaning.
OURS = ("-O3", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math", *WARNINGS)
# Straight-line code that is run once a tick is as fast as it is short.
GENERATED = ("-Os",)


def compiler() -> list[str]:
    command = shlex.split(os.environ.get("CC") or "cc")
    if not shutil.which(command[0]):
        raise InputError(f'no C compiler "{command[0]}"; install one (`apt install build-essential`), or set CC')
    return command


def compile_c(arguments: Sequence[str | Path], folder: Path) -> None:
    run([*compiler(), *COMMON, *arguments], folder, "the C compiler")


def compile_each(flags: Sequence[str | Path], sources: Iterable[Path], folder: Path) -> list[Path]:
    """An object file in `folder` for each source, in their order. All cores work on them, the largest first."""
    objects = {source: folder / f"{source.parent.name}_{source.stem}.o" for source in sources}
    largest_first = sorted(objects, key=lambda source: -source.stat().st_size)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(lambda source: compile_c([*flags, "-c", source, "-o", objects[source]], folder), largest_first))
    return list(objects.values())


@dataclass(frozen=True)
class Toolchain:
    """What builds programs for one kind of processor, and the files that they are built against."""

    arch: str  # as `uname -m` names it
    command: tuple[str, ...]
    root: Path  # holds that processor's usr/include and usr/lib
    packages: Path  # holds its Python wheels, unpacked

    @classmethod
    def native(cls) -> "Toolchain":
        return cls("x86_64", tuple(compiler()), Path("/"), Path(sysconfig.get_path("platlib")))

    @property
    def is_native(self) -> bool:
        return self.root == Path("/")

    def compile(self, arguments: Sequence[str | Path], folder: Path) -> None:
        run([*self.command, *COMMON, *arguments], folder, "the C compiler")


def run(command: Sequence[str | Path], folder: Path, what: str) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise ResultError(
            f"{what} failed; `capriole doctor` checks the set-up. It said:\n{done.stderr.strip()[-2000:]}"
        )
