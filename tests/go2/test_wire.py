"""The relay's types and CRC, against samples that Unitree's own SDK made."""

import json
import subprocess
from pathlib import Path

import pytest

from capriole_common.compiler import Toolchain
from capriole_common.errors import InputError
from firmware_bridge.go2.build import FOLDER, generate_sources
from robots.description import load_robot


def test_our_bytes_and_crcs_are_unitrees(shared_file, tmp_path):
    samples, tools = json.loads(shared_file("go2/wire.json").read_text())["samples"], Toolchain.native()
    try:
        sources = generate_sources(load_robot("go2"), tools, tmp_path)
    except InputError as error:
        pytest.skip(str(error))
    program = [Path(__file__).with_name("wire.c"), FOLDER / "frames.c"]
    tools.compile(["-I.", f"-I{FOLDER}", *program, *sources, "-lddsc", "-lm", "-o", "wire"], tmp_path)
    assert len(samples) == 5
    for sample in samples:
        done = subprocess.run([tmp_path / "wire"], input=bytes.fromhex(sample["crc_input_hex"]), capture_output=True)
        assert done.stdout.decode().split() == [str(sample["fields"]["crc"]), sample["cdr_hex"]], sample["name"]


def test_another_version_of_cyclone_is_refused(tmp_path):
    (tmp_path / "usr/include/dds").mkdir(parents=True)
    (tmp_path / "usr/include/dds/version.h").write_text('#define DDS_VERSION "11.0.1"\n')
    with pytest.raises(InputError, match="apt install cyclonedds-dev"):
        generate_sources(load_robot("go2"), Toolchain("x86_64", ("cc",), tmp_path, tmp_path), tmp_path)
