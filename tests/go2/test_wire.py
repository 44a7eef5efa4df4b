"""The relay's types and CRC, against samples that Unitree's own SDK made."""

import json
import subprocess
from itertools import pairwise
from pathlib import Path

import mujoco
import numpy as np
import pytest

from capriole_common.compiler import Toolchain
from capriole_common.errors import InputError
from firmware_bridge.go2.build import FOLDER, generate_sources
from robots.description import load_robot


def build(name, folder):
    tools = Toolchain.native()
    try:
        sources = generate_sources(load_robot("go2"), tools, folder)
    except InputError as error:
        pytest.skip(str(error))
    program = [Path(__file__).with_name(f"{name}.c"), FOLDER / "frames.c"]
    tools.compile(["-I.", f"-I{FOLDER}", *program, *sources, "-lddsc", "-lm", "-o", name], folder)


def test_the_steps_of_a_simulator_with_no_tick_are_counted_from_its_joints(tmp_path):
    build("steps", tmp_path)
    pendulums = "".join(f'<body><joint axis="0 1 0"/><geom size=".01" pos="{1 + j} 0 0"/></body>' for j in range(12))
    model = mujoco.MjModel.from_xml_string(f"<mujoco><worldbody>{pendulums}</worldbody></mujoco>")
    data, steps, states = mujoco.MjData(model), [30, 1, 0, 2, 1, 3, 0, 1], []
    for count in steps:
        for _ in range(count):
            mujoco.mj_step(model, data)
        states.append(np.r_[data.qpos, data.qvel])
    pairs = np.array([*pairwise(states), np.zeros((2, 24))], np.float32)
    done = subprocess.run([tmp_path / "steps"], input=pairs.tobytes(), capture_output=True)
    assert list(map(int, done.stdout.split())) == [*steps[1:], 1], "a state at rest counts as one"


def test_our_bytes_and_crcs_are_unitrees(shared_file, tmp_path):
    samples = json.loads(shared_file("go2/wire.json").read_text())["samples"]
    build("wire", tmp_path)
    assert len(samples) == 5
    for sample in samples:
        done = subprocess.run([tmp_path / "wire"], input=bytes.fromhex(sample["crc_input_hex"]), capture_output=True)
        assert done.stdout.decode().split() == [str(sample["fields"]["crc"]), sample["cdr_hex"]], sample["name"]


def test_another_version_of_cyclone_is_refused(tmp_path):
    (tmp_path / "usr/include/dds").mkdir(parents=True)
    (tmp_path / "usr/include/dds/version.h").write_text('#define DDS_VERSION "11.0.1"\n')
    with pytest.raises(InputError, match="apt install cyclonedds-dev"):
        generate_sources(load_robot("go2"), Toolchain("x86_64", ("cc",), tmp_path, tmp_path), tmp_path)
