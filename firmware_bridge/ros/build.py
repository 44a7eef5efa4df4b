"""Build the bridge's end of DDS into a bundle."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from capriole_common.compiler import WARNINGS, Toolchain
from firmware_bridge.dds.build import dds_sources
from firmware_bridge.ros.node import HEADER, JOINT_NAMES, LIBRARY

_FOLDER = Path(__file__).parent


def build_bridge(joint_names: Sequence[str], toolchain: Toolchain, bundle: Path) -> None:
    library = (bundle / LIBRARY).absolute()
    library.parent.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = [_FOLDER / "node.c", *dds_sources(_FOLDER / "messages.idl", toolchain, folder)]
        toolchain.compile(["-O2", "-shared", *WARNINGS, "-I.", *sources, "-lddsc", "-o", library], folder)
    shutil.copyfile(_FOLDER / "node.h", bundle / HEADER)
    (bundle / JOINT_NAMES).write_text(json.dumps(list(joint_names)))
