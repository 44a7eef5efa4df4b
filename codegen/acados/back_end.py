"""Build libcapriole_acados.so: the solver that acados generates for a horizon, behind our C."""

import os
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from capriole_common import compiler
from capriole_common.cache import cached_folder, digest
from capriole_common.errors import InputError, ResultError, warn
from codegen.acados.fetch import CACHE_KEY, REQUIREMENT
from codegen.acados.installation import VARIABLE, Installation
from codegen.acados.ocp import QP_ITERATIONS
from codegen.layout import RUNTIME
from codegen.library import CASADI, PACKAGE, SHARED, c_digest

LIBRARY = "libcapriole_acados.so"
_OUR_C = RUNTIME / "control/acados"
_SOURCES = ("acados/*.py", "acados/*.c", "layout.py", "library.py")
_unusable: dict[tuple[Path, int], str] = {}  # why; each is tried, and warned of, once in a process


class BackEnd(NamedTuple):
    folder: Path  # holds LIBRARY and all that it loads
    origin: str  # which acados it is, in words


def back_end(steps: int, portable: bool = False) -> BackEnd:
    """With the user's own acados if there is one. It is built for this computer, so a `portable` one never is."""
    origin = REQUIREMENT
    if (named := os.environ.get(VARIABLE)) and not portable:
        root = Path(os.path.expanduser(named)).absolute()  # noqa: PTH111, since Path.expanduser raises for ~nobody
        if (root, steps) not in _unusable:
            try:
                return BackEnd(_with_users(Installation.users(root), steps), f"your own, in {root} ({VARIABLE})")
            except (InputError, ResultError, OSError) as error:
                _unusable[root, steps] = reason = f"{VARIABLE} names {root}, which cannot be used: {_gist(error)}"
                warn(f"{reason}. Using {REQUIREMENT} instead")
        origin += f", since {_unusable[root, steps]}"
    key = digest(CACHE_KEY, str((steps, portable)), c_digest(*_SOURCES))

    def build(folder: Path) -> None:
        _build(folder, Installation.pinned(), steps)
        if portable:  # CasADi's BLASFEO is the generic one, with no AVX
            (folder / "libblasfeo.so").write_bytes((CASADI / "libblasfeo.so").read_bytes())
        else:
            _make_private(folder, CACHE_KEY)

    return BackEnd(cached_folder("solvers", key, build), origin)


def _with_users(acados: Installation, steps: int) -> Path:
    def build(folder: Path) -> None:
        _build(folder, acados, steps)
        _probe(folder, steps)
        _make_private(folder, acados.fingerprint)

    return cached_folder("solvers", digest(acados.fingerprint, str(steps), c_digest(*_SOURCES)), build)


def _gist(error: Exception) -> str:
    """A compiler's first error, or the last line of anything else."""
    lines = str(error).splitlines() or [repr(error)]
    return next((line for line in lines if re.search(" error: |undefined ref", line)), lines[-1]).strip()


def _flags(steps: int) -> list[str]:
    return [*compiler.OURS, f"-DCAPRIOLE_STEPS={steps}", f"-DQP_ITERATIONS={QP_ITERATIONS}"]


def _build(folder: Path, acados: Installation, steps: int) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as name:
        scratch = Path(name)
        arguments: list[str | Path] = [acados.root, acados.templates, acados.renderer, str(steps), scratch]
        compiler.run(
            [sys.executable, "-B", "-m", "codegen.acados.ocp", *arguments], PACKAGE.parent, "acados's code generation"
        )
        includes = [f"-isystem{scratch}", *acados.includes]
        generated = [path for path in sorted(scratch.rglob("*.c")) if not path.stem.endswith("_hess")]  # never called
        objects = compiler.compile_each([*compiler.GENERATED, *includes], generated, scratch)
        objects += compiler.compile_each([*_flags(steps), *includes], sorted(_OUR_C.glob("*.c")), scratch)
        libraries = [f"-L{acados.root / 'lib'}", "-lacados", "-lhpipm", "-lblasfeo", "-lm"]
        compiler.compile_c([*objects, *libraries, *SHARED, "-o", LIBRARY], folder)

    # A library names what it loads, and itself, in its table of strings.
    waiting = [(folder / LIBRARY).read_bytes()]
    for content in waiting:
        for path in acados.libraries:
            if f"{path.name}\0".encode() in content and not (folder / path.name).exists():
                waiting.append(path.read_bytes())
                (folder / path.name).write_bytes(waiting[-1])


def _probe(folder: Path, steps: int) -> None:
    """In a process of its own, since acados ends a process in which it meets an option that it does not know."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        program, source = Path(scratch, "probe"), Path(__file__).with_name("probe.c")
        flags = [*_flags(steps), f"-I{_OUR_C}", "-Wl,-rpath,$ORIGIN/..,-rpath-link,."]
        compiler.compile_c([*flags, source, "-L.", f"-l:{LIBRARY}", "-o", program], folder)
        try:
            compiler.run([program], folder, "a trial solve")
        except ResultError:
            raise InputError("it does not solve a small QP whose answer is known") from None


def _make_private(folder: Path, key: str) -> None:
    """Rename acados's libraries, with three letters of `key` in place of "lib".

    A process loads one library of each name, and the planner may have loaded CasADi's BLASFEO, or a bundle's another
    HPIPM. The names keep their lengths, so they can be changed where they stand.
    """
    names = {path.name: key[:3] + path.name[3:] for path in folder.iterdir() if path.name != LIBRARY}
    for path in list(folder.iterdir()):
        content = path.read_bytes()
        for old, new in names.items():
            content = content.replace(f"{old}\0".encode(), f"{new}\0".encode())
        path.unlink()
        path.with_name(names.get(path.name, path.name)).write_bytes(content)
