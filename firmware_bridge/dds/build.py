"""Find Cyclone DDS, and generate the C of a set of messages."""

import re
import shutil
from pathlib import Path

from capriole_common.compiler import Toolchain, run
from capriole_common.errors import InputError

DEBIAN_PACKAGES = ("cyclonedds-dev",)
INSTALL = "`apt install cyclonedds-dev cyclonedds-tools` on Debian 12 or Ubuntu 24.04"
_VERSION = "0.10."  # a Go2 has 0.10.2, which cyclonedds 11 crashes


def cyclone_problem(root: Path = Path("/")) -> str | None:
    """Why nothing can be built against the Cyclone DDS under `root`."""
    headers = [*root.glob("usr/include/dds/version.h"), *root.glob("usr/include/*/dds/version.h")]
    if not headers or not shutil.which("idlc"):
        return f"Cyclone DDS or its `idlc` is missing; {INSTALL}"
    found = re.search(r'#define DDS_VERSION "(.*)"', headers[0].read_text())
    if not found or not found[1].startswith(_VERSION):
        version = found[1] if found else "of an unknown version"
        return f"{headers[0]}: Cyclone DDS is {version}, and only {_VERSION}x may reach a robot's network; {INSTALL}"
    return None


def dds_sources(idl: Path, toolchain: Toolchain, folder: Path) -> list[Path]:
    """The C that joins a domain, and that of the messages in `idl`, which is written to `folder`."""
    if problem := cyclone_problem(toolchain.root):
        raise InputError(problem)
    # With no type information, types match by name alone, and a peer has none of ours to stumble over.
    run(["idlc", "-t", idl], folder, "Cyclone's IDL compiler")
    return [Path(__file__).with_name("domain.c"), folder / f"{idl.stem}.c"]
