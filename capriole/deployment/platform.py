"""All of a bundle that no plan changes: the launcher, the interpreter, the packages and their libraries."""

import importlib.metadata
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from capriole.deployment import aarch64, licences, native, python
from capriole_common.cache import cached_folder, digest
from capriole_common.compiler import Toolchain
from capriole_common.errors import InputError

_HERE = Path(__file__).parent
_OWN_PACKAGES = ("runtime", "trajectories", "firmware_bridge", "capriole_common")
_WORKSTATION_ONLY = {"deploy", "guard", "motions", "readers", "build.py"}


def toolchain_for(arch: str, debian_packages: Sequence[str] = ()) -> Toolchain:
    """`debian_packages` are what the relay and the ROS 2 bridge are built against."""
    if sysconfig.get_platform() != "linux-x86_64":
        raise InputError(f"a bundle is built on linux-x86_64, and this is {sysconfig.get_platform()}")
    return Toolchain.native() if arch == "x86_64" else aarch64.toolchain(debian_packages)


def add_platform(root: Path, tools: Toolchain, programs: Sequence[Path] = ()) -> None:
    """Call it after the controllers and any other `programs` are in `root`, so that their needs are met too."""
    versions = [importlib.metadata.version(name) for name in python.DISTRIBUTIONS]
    key = digest(sys.version, sys.base_prefix, str(tools.root), *versions, (_HERE / "python.py").read_bytes())
    interpreter = cached_folder("interpreters", key, lambda folder: python.copy_into(folder, tools))
    shutil.copytree(interpreter, root, dirs_exist_ok=True)
    for package in _OWN_PACKAGES:
        source = _HERE.parent.parent / package
        for path in source.rglob("*.py"):
            if _WORKSTATION_ONLY.isdisjoint(path.relative_to(source).parts):
                python.add_module(path, root / python.PACKAGES / path.relative_to(source.parent), keep_source=True)
    libraries = native.add_libraries(root, [python.interpreter(tools)[0], *programs], tools)
    licences.add_licences(root / "licences", libraries, tools)
    (root / "run").write_text((_HERE / "run.sh").read_text().replace("@LOADER@", native.LOADERS[tools.arch]))
    (root / "run").chmod(0o755)
