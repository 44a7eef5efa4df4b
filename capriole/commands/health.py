"""Check the installation. Each check returns what it found, or raises an error that says how to fix it."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from capriole_common.cache import cache_root, drop_damaged
from capriole_common.errors import InputError, ResultError

_LIBRARIES = ("numpy", "casadi", "pinocchio", "crocoddyl", "mujoco", "lcm", "cffi")
_CACHE_ROOM = 50 << 20  # bytes that a first run needs
_NEEDS = {"acados": ("libraries", "cache", "C compiler")}


@dataclass(frozen=True)
class Finding:
    name: str
    ok: bool
    detail: str
    skipped: bool = False  # since something that it needs has failed, and is reported by itself


def examine(status: Callable[[str], None]) -> Iterator[Finding]:
    checks = {
        "pinned versions": _versions,
        "libraries": _imports,
        "cache": _cache,
        "C compiler": _compiler,
        "acados": _acados,
    }
    to_mend: set[str] = set()
    for name, check in checks.items():
        if missing := [need for need in _NEEDS.get(name, ()) if need in to_mend]:
            yield Finding(name, True, f"not checked; mend the {' and the '.join(missing)} first", skipped=True)
            continue
        status(f"checking {name}")
        try:
            yield Finding(name, True, check())
        except InputError as error:
            to_mend.add(name)
            yield Finding(name, False, str(error))
        except ResultError as error:
            yield Finding(name, False, str(error))


def _versions() -> str:
    pins = [
        match.groups()
        for line in metadata.requires("capriole") or ()
        if (match := re.fullmatch(r"([\w.-]+)==([\w.]+)", line))
    ]
    wrong = {
        f"{name}=={pin}": f"{name} is {found}, not {pin}" for name, pin in pins if (found := _version(name)) != pin
    }
    if wrong:
        raise InputError(
            f"{'; '.join(wrong.values())}; run: {shlex.join([sys.executable, '-m', 'pip', 'install', *wrong])}"
        )
    if _version("comma-deps-acados") != "missing":
        raise InputError("comma-deps-acados is installed, and overwrites CasADi; uninstall it, then reinstall casadi")
    return f"all {len(pins)} as pinned, on Python {sys.version.split()[0]}"


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "missing"


def _imports() -> str:
    """In another process, since a mismatched binary library crashes."""
    done = subprocess.run(
        [sys.executable, "-c", f"import {', '.join(_LIBRARIES)}"], capture_output=True, text=True, check=False
    )
    if done.returncode:
        reason = (done.stderr.strip().splitlines() or ["it crashed"])[-1]
        fix = (
            "install GLib (`apt install libglib2.0-0`)"
            if "glib" in reason
            else "install Capriole into a new environment"
        )
        raise InputError(f"{reason}; {fix}")
    return ", ".join(_LIBRARIES) + " load"


def _cache() -> str:
    try:
        cache_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_root()).close()
    except OSError as error:
        raise InputError(
            f"{cache_root()}: {error.strerror}; set CAPRIOLE_CACHE to a folder that you can write"
        ) from None
    if (free := shutil.disk_usage(cache_root()).free) < _CACHE_ROOM:
        raise InputError(f"{cache_root()}: only {free >> 20} MB is free; make room, or set CAPRIOLE_CACHE")
    if damaged := drop_damaged():
        names = ", ".join(str(entry.relative_to(cache_root())) for entry in damaged)
        raise ResultError(f"{cache_root()}: damaged: {names}; do nothing, since each is built again when it is needed")
    return f"{cache_root()} is sound"


def _compiler() -> str:
    from capriole_common.compiler import compile_c, compiler

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <math.h>\ndouble probe(double x) { return sin(x); }\n")
        try:
            compile_c(["-shared", "probe.c", "-o", "probe.so", "-lm"], Path(folder))
        except ResultError:
            raise InputError(
                f"{compiler()[0]} cannot build a library; `apt install build-essential`, or set CC"
            ) from None
    return f"{shlex.join(compiler())} builds a shared library"


def _acados() -> str:
    from codegen.acados.back_end import back_end
    from codegen.build import DEFAULT_HORIZON, horizon_steps

    folder, origin = back_end(horizon_steps(DEFAULT_HORIZON))
    return f"{origin}; its solver is in {folder}"
