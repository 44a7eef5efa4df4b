"""Copy an interpreter like the running one, its standard library and the runtime's packages, compiled and trimmed."""

import importlib.metadata
import os
import py_compile
import shutil
import sys
import sysconfig
import warnings
from pathlib import Path

from capriole.deployment.native import drop_debug_symbols
from capriole_common.compiler import Toolchain

DISTRIBUTIONS = ("numpy", "cffi", "pycparser", "lcm")
PYTHON = f"python{sysconfig.get_python_version()}"
PACKAGES = Path("python/packages")
_STDLIB = Path("python/stdlib")
_ROOTS = ("numpy", "numpy.libs", "cffi", "_cffi_backend", "pycparser", "lcm", "lcm.libs")
# Large, and of no use on the robot. Some would also bring in libraries under other licences.
_UNUSED = {
    *("site-packages", "dist-packages", "__pycache__", "test", "tests", "idlelib", "tkinter", "turtledemo", "lib2to3"),
    *("ensurepip", "venv", "distutils", "pydoc_data", "unittest", "asyncio", "xml", "xmlrpc", "sqlite3", "curses"),
    *("dbm", "wsgiref", "http", "f2py", "_pyinstaller", "_examples", "testing"),
}
_UNUSED_EXTENSIONS = (
    *("_test", "xx", "_xx", "_ctypes_test", "_tkinter", "_sqlite3", "_curses", "_dbm", "_gdbm", "readline", "_ssl"),
    *("_hashlib", "_uuid", "nis", "_crypt", "ossaudiodev", "audioop", "_codecs_", "pyexpat", "_elementtree"),
    *("_bz2", "_lzma", "_asyncio", "_decimal"),
)


def interpreter(tools: Toolchain) -> tuple[Path, Path]:
    """The program, and the folder of its standard library."""
    if tools.is_native:
        return Path(os.path.realpath(sys.executable)), Path(sysconfig.get_path("stdlib"))
    return tools.root / "usr/bin" / PYTHON, tools.root / "usr/lib" / PYTHON


def distribution(name: str, tools: Toolchain) -> importlib.metadata.Distribution:
    path = sys.path if tools.is_native else [str(tools.packages)]
    return next(iter(importlib.metadata.distributions(name=name, path=path)))


def copy_into(root: Path, tools: Toolchain) -> None:
    program, stdlib = interpreter(tools)
    (root / _STDLIB).mkdir(parents=True)
    shutil.copy(program, root / "python/python3")
    # With this file beside it, the interpreter looks nowhere else, whatever the environment says.
    (root / "python/python3._pth").write_text(f"{_STDLIB.name}\n{PACKAGES.name}\n")

    for folder, subfolders, names in os.walk(stdlib):
        subfolders[:] = [name for name in subfolders if name not in _UNUSED and name.isidentifier()]
        for path in (Path(folder, name) for name in names if name.endswith(".py")):
            if path.exists():  # Debian links one to a file under /etc
                add_module(path, root / _STDLIB / path.relative_to(stdlib))
    for path in stdlib.glob("lib-dynload/*.so"):
        if not path.name.startswith(_UNUSED_EXTENSIONS):
            shutil.copy(path, root / _STDLIB)
    drop_debug_symbols([root / "python/python3", *(root / _STDLIB).glob("*.so")])

    for name in DISTRIBUTIONS:
        for file in distribution(name, tools).files or ():
            top = file.parts[0]
            if (top in _ROOTS or top.partition(".")[0] == "_cffi_backend") and _UNUSED.isdisjoint(file.parts):
                _add_file(Path(str(file.locate())), root / PACKAGES / file)


def _add_file(source: Path, target: Path) -> None:
    if source.suffix == ".py":
        add_module(source, target)
    elif ".so" in source.suffixes:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)


def add_module(source: Path, target: Path, keep_source: bool = False) -> None:
    """The robot never compiles: that would be slow, and would write into the release."""
    target.parent.mkdir(parents=True, exist_ok=True)
    compiled = target.with_suffix(".pyc")
    if keep_source:
        source = Path(shutil.copyfile(source, target))
        compiled = target.parent / "__pycache__" / f"{target.stem}.{sys.implementation.cache_tag}.pyc"
    with warnings.catch_warnings(action="ignore"):
        mode = py_compile.PycInvalidationMode.CHECKED_HASH
        py_compile.compile(str(source), str(compiled), target.name, doraise=True, invalidation_mode=mode)
