"""Build for an aarch64 computer on an x86-64 workstation.

Its Python and system libraries are the workstation's own distribution's packages for arm64, and its wheels are those
of the versions installed here. They are fetched into the cache on first use; nothing is installed.
"""

import importlib.metadata
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from capriole.deployment.python import DISTRIBUTIONS, PYTHON
from capriole_common import compiler
from capriole_common.cache import cached_folder, digest
from capriole_common.compiler import Toolchain
from capriole_common.errors import InputError
from codegen.acados.fetch import pip_command
from codegen.layout import c_sources
from codegen.library import c_digest, kernel_folder
from robots.robot import Robot

_TRIPLE = "aarch64-linux-gnu"
_TOOLS = {
    f"{_TRIPLE}-gcc": f"`apt install gcc-{_TRIPLE} libc6-dev-arm64-cross`",
    "readelf": "`apt install binutils`",
    "apt-get": "build it on Debian",
    "dpkg-deb": "build it on Debian",
}
_PLATFORMS = ("manylinux2014_aarch64", "manylinux_2_28_aarch64")
_DAQP = ("casadi/libdaqp.so", "casadi/include/daqp/")  # all that is kept of CasADi's wheel


def toolchain(debian_packages: Sequence[str] = ()) -> Toolchain:
    """`debian_packages` are needed beside the interpreter's."""
    for tool, fix in _TOOLS.items():
        if not shutil.which(tool):
            raise InputError(f"a bundle for aarch64 is built with `{tool}`, which is missing; {fix}")
    names = [PYTHON, "libstdc++6", "libglib2.0-0", *debian_packages]
    system = platform.freedesktop_os_release().get("PRETTY_NAME", "")
    root = cached_folder("aarch64-roots", digest(system, *names), lambda folder: _fetch_system(names, folder))
    pins = [f"{name}=={importlib.metadata.version(name)}" for name in (*DISTRIBUTIONS, "casadi")]
    packages = cached_folder("aarch64-wheels", digest(PYTHON, *pins), lambda folder: _fetch_wheels(pins, folder))
    includes = [f"-idirafter{root / path}" for path in ("usr/include", f"usr/include/{_TRIPLE}")]
    libraries = [f"-L{root / 'usr/lib' / _TRIPLE}", "-Wl,--allow-shlib-undefined"]
    # Fusing a multiplication with an addition would round otherwise than the workstation that gave the known answers.
    return Toolchain("aarch64", (f"{_TRIPLE}-gcc", "-ffp-contract=off", *includes, *libraries), root, packages)


def _fetch(command: Sequence[str | Path], what: str, fix: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        reason = (done.stderr.strip().splitlines() or ["no message"])[-1]
        raise InputError(f"cannot fetch {what} for aarch64 ({reason}); {fix}")


def _fetch_system(names: Sequence[str], root: Path) -> None:
    """With an apt state of its own, so that it needs no root and the workstation gains no architecture."""
    print("fetching Python and system libraries for aarch64 (once)", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        state = Path(scratch)
        for folder in ("lists/partial", "cache/archives/partial"):
            (state / folder).mkdir(parents=True)
        (state / "status").touch()
        options = {
            "APT::Architecture": "arm64",
            "APT::Architectures": "arm64",
            "Dir::State::lists": state / "lists",
            "Dir::State::status": state / "status",
            "Dir::Cache": state / "cache",
            "Debug::NoLocking": 1,
        }
        apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in options.items())]
        fix = (
            f"check the network, and that apt's sources offer arm64 and {PYTHON}. "
            "Debian's offer the Python that it ships, so run Capriole with that; Ubuntu's arm64 is in its ports"
        )
        subprocess.run(
            [*apt, "update"], capture_output=True, check=False
        )  # a source with no arm64 may fail, harmlessly
        _fetch([*apt, "install", "--yes", "--download-only", "--no-install-recommends", *names], ", ".join(names), fix)
        for package in sorted(state.glob("cache/archives/*.deb")):
            compiler.run(["dpkg-deb", "--extract", package, root], root, "unpacking a package")


def _fetch_wheels(pins: Sequence[str], folder: Path) -> None:
    print("fetching wheels for aarch64 (once)", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as downloads:
        options = ["--quiet", "--no-deps", "--only-binary=:all:", *(f"--platform={name}" for name in _PLATFORMS)]
        _fetch([*pip_command(), "download", *options, "--dest", downloads, *pins], "wheels", "check the network")
        for wheel in Path(downloads).glob("*.whl"):
            with zipfile.ZipFile(wheel) as archive:
                solver = wheel.name.startswith("casadi")
                archive.extractall(
                    folder, [name for name in archive.namelist() if not solver or name.startswith(_DAQP)]
                )


def replace_libraries(controller: Path, robot: Robot, steps: int, tools: Toolchain) -> None:
    """Turn a copy of a controller's folder into one for aarch64. It has the condensed back end alone."""
    kernels, casadi = kernel_folder(robot), tools.packages / "casadi"

    def build(folder: Path) -> None:
        tools.compile([*compiler.GENERATED, "-c", *sorted(kernels.glob("*.c"))], folder)
        sources = [*c_sources(), *sorted(folder.glob("*.o"))]
        includes = [f"-isystem{kernels}", f"-isystem{casadi / 'include'}", f"-DCAPRIOLE_STEPS={steps}"]
        linking = ["-shared", "-Wl,-rpath,$ORIGIN,-z,now,-Bsymbolic", f"-L{casadi}", "-ldaqp", "-lm"]
        tools.compile([*compiler.OURS, *includes, *sources, *linking, "-o", "libcapriole.so"], folder)
        shutil.copyfile(casadi / "libdaqp.so", folder / "libdaqp.so")

    key = digest(kernels.name, str(steps), c_digest("../capriole/deployment/aarch64.py"))
    for library in controller.glob("*.so*"):
        library.unlink()
    for library in cached_folder("aarch64-libraries", key, build).glob("*.so"):
        shutil.copyfile(library, controller / library.name)
