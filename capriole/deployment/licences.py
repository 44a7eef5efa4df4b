"""Gather the licence texts of what a bundle carries."""

import importlib.metadata
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

from capriole.deployment.python import DISTRIBUTIONS
from capriole_common.compiler import Toolchain

_SOLVERS = ("blasfeo", "hpipm", "daqp", "qpoases")
_LICENCE_FILE = re.compile(r"LICEN[CS]E|COPYING", re.IGNORECASE)


def add_licences(folder: Path, libraries: list[Path], tools: Toolchain) -> None:
    """The list of everything, and each text that this computer has."""
    folder.mkdir()
    shutil.copyfile(Path(__file__).with_name("LICENCES.md"), folder / "README.md")
    texts = {"python": [Path(sysconfig.get_path("stdlib"), "LICENSE.txt")]}
    for name in ("capriole", *DISTRIBUTIONS):
        files = importlib.metadata.files(name) or ()
        texts[name] = [Path(str(file.locate())) for file in files if _LICENCE_FILE.match(file.name)]
    # CasADi's wheel has the texts of the solvers that it shares with acados.
    for file in importlib.metadata.files("casadi") or ():
        solver = file.parent.name.removesuffix("-external").lower()
        if solver in _SOLVERS and _LICENCE_FILE.match(file.name):
            texts[solver] = [Path(str(file.locate()))]
    notices = tools.root / "usr/share/doc"
    packages = _debian_packages(libraries) if tools.is_native else {path.name for path in notices.glob("*")}
    texts |= {package: [notices / package / "copyright"] for package in packages}
    for name, paths in texts.items():
        if found := [path.read_text(errors="replace") for path in paths if path.is_file()]:
            (folder / f"{name}.txt").write_text("\n\n".join(dict.fromkeys(found)))


def _debian_packages(libraries: list[Path]) -> set[str]:
    if not shutil.which("dpkg-query"):
        return set()
    # Where /lib is a link to /usr/lib, dpkg may know a file by either name.
    patterns = [str(library.resolve()).removeprefix(prefix) for library in libraries for prefix in ("", "/usr")]
    listing = subprocess.run(["dpkg-query", "--search", *patterns], capture_output=True, text=True, check=False).stdout
    return set(re.findall(r"^([a-z0-9][a-z0-9+.-]+):", listing, re.MULTILINE))
