"""All of a bundle that no plan changes: the launcher, this very interpreter, the packages and their libraries."""

import importlib.metadata
import os
import shutil
import sys
import sysconfig
from pathlib import Path

from capriole_common.cache import cached_folder, digest
from capriole_common.errors import InputError
from codegen.bundle import licences, native, python

_HERE = Path(__file__).parent
_OWN_PACKAGES = ("runtime", "trajectories", "firmware_bridge", "capriole_common")
_WORKSTATION_ONLY = ("deploy", "guard", "motions", "readers")


def add_platform(root: Path) -> None:
    """Call it after the controllers are in `root`, so that their libraries' needs are met too."""
    if sysconfig.get_platform() != "linux-x86_64":
        raise InputError(
            f"a bundle carries this computer's Python, so it takes linux-x86_64, not {sysconfig.get_platform()}"
        )
    versions = [importlib.metadata.version(name) for name in python.DISTRIBUTIONS]
    key = digest(sys.version, sys.base_prefix, *versions, (_HERE / "python.py").read_bytes())
    shutil.copytree(cached_folder("interpreters", key, python.copy_into), root, dirs_exist_ok=True)
    for package in _OWN_PACKAGES:
        source = _HERE.parent.parent / package
        for path in source.rglob("*.py"):
            if path.relative_to(source).parts[0] not in _WORKSTATION_ONLY:
                python.add_module(path, root / python.PACKAGES / path.relative_to(source.parent), keep_source=True)
    libraries = native.add_libraries(root, Path(os.path.realpath(sys.executable)))
    licences.add_licences(root / "licences", libraries)
    shutil.copyfile(_HERE / "run.sh", root / "run")
    (root / "run").chmod(0o755)
