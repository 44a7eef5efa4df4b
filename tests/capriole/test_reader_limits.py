"""No input stalls a reader: one that is too large or too deep is refused, and a mangled one is read or refused."""

import io
import json
import signal
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import capriole
from firmware_bridge.eventlog import encode_event

STANDING = np.column_stack([np.zeros((20, 2)), np.full(20, 0.3), np.tile([0, 0, 0, 1, *[0, 0.8, -1.6] * 4], (20, 1))])
BVH = "HIERARCHY\nROOT a\n{\nOFFSET 0 0 0\nCHANNELS 1 Xposition\n}\n"
PLY = "ply\nformat ascii 1.0\nelement vertex {}\n" + "".join(f"property float {x}\n" for x in "xyz")
PLY += "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
PLY += "-.3 -.3 0\n.3 -.3 0\n.3 .3 0\n-.3 .3 0\n3 0 1 2\n3 0 2 3\n"


def ground(**keys):
    return lambda path: capriole.load_motion({"terrain": [keys | {"file": path}], "gait": {"name": "trot"}})


def clip(path):
    return capriole.load_motion("trot", mocap=path)


def robot(path):
    return capriole.load_motion("trot", path)


heights, scene = ground(kind="heightmap", cell=0.5), ground(kind="scene")


def mjcf(world, head=""):
    return f"<mujoco>{head}<worldbody>{world}</worldbody></mujoco>"


def zip_bomb():
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("q.npy", bytes(2**28 + 1))
    return stream.getvalue()


REPLICAS = mjcf('<replicate count="1000"><replicate count="1000"><geom size="1"/></replicate></replicate>')
HOSTILE = {
    "key.toml": (capriole.load_motion, lambda: "a." * 30_000 + "a=1", "nested past the limit"),
    "list.toml": (capriole.load_motion, lambda: "a=" + "[" * 60_000, "nested too deeply"),
    "keys.toml": (capriole.load_motion, lambda: "".join(f"k{n}=1\n" for n in range(90_000)), "unknown key"),
    "blank.bvh": (clip, lambda: BVH + "\n" * 100_000, "lacks the lines MOTION"),
    "long.bvh": (clip, lambda: f"{BVH}MOTION\nFrames: 9\nFrame Time: 0.1\n" + "0\n" * 8_000_000, "past the limit"),
    "deep.bvh": (clip, lambda: "ROOT a{ OFFSET 0 0 0\n" * 9999 + "MOTION Frames:1 Frame Time:1", "past the limit"),
    "deep.json": (clip, lambda: '{"Frames":' + "[" * 100_000, "nested too deeply"),
    "long.json": (clip, lambda: '{"Frames":[' + "[]," * 10_000_000, "past the limit"),
    "digits.csv": (heights, lambda: "0,0\n0," + "1" * 60_000 + "x\n", "is not a number"),
    "titles.csv": (heights, lambda: "a,b\n" * 1_000_000 + "0,0\n", "no numbers found in its first"),
    "long.csv": (heights, lambda: "0,0\n" * 8_000_000, "past the limit"),
    "wide.csv": (heights, lambda: "0," * 16_000_000, "past the limit"),
    "clip.csv": (clip, lambda: "0,0\n" * 8_000_000, "2 numbers"),
    "copies.xml": (scene, lambda: REPLICAS, "past the limit"),
    "robot.xml": (robot, lambda: REPLICAS, "past the limit"),
    "field.xml": (scene, lambda: mjcf("", '<asset><hfield nrow="40000" ncol="40000"/></asset>'), "past the limit"),
    "long.urdf": (robot, lambda: "<robot>" + "<a/>" * 8_000_000 + "</robot>", "past the limit"),
    "laughs.urdf": (robot, lambda: '<!DOCTYPE a [<!ENTITY b "c">]><robot>&b;</robot>', "entities"),
    "promise.ply": (scene, lambda: PLY.format(2_000_000_000), "past the limit"),
    "faces.obj": (scene, lambda: "f 1 2 3\n" * 2_000_000, "past the limit"),
    "face.obj": (scene, lambda: "f" + " 1 2 3" * 100_000, "past the limit"),
    "links.urdf": (robot, lambda: "<robot>" + "<link/>" * 20_000 + "</robot>", "past the limit"),
    "bomb.npz": (capriole.load, zip_bomb, "past the limit"),
    "deep.lcmlog": (
        capriole.read_log,
        lambda: encode_event(0, 0, "CAPRIOLE_HEADER", b"[" * 10**5),
        "header is damaged",
    ),
    "floats.dat": (clip, lambda: np.linspace(0, 1, 999, dtype="<f4").tobytes(), "binary data"),
    "mesh.stl": (heights, lambda: bytes(80) + (1).to_bytes(4, "little") + bytes(50), "an STL mesh"),
}
SOUND = {
    "hop.toml": (capriole.load_motion, 'name = "a"\n[gait]\nname = "trot"\nspeed = [0.3, 0.1]\n'),
    "map.csv": (heights, "a,b,c\n0,0.1,0\n0,0,nan\n0,0,0\n"),
    "scene.xml": (scene, mjcf('<replicate count="2" offset="0 1 0"><geom type="box" size="1 .5 .1"/></replicate>')),
    "sheet.ply": (scene, PLY.format(4)),
    "sheet.obj": (scene, "v -.3 -.3 0\nv .3 -.3 0\nv .3 .3 0\nv -.3 .3 0\nf 1 2 3 4\n"),
    "clip.bvh": (clip, f"{BVH}MOTION\nFrames: 2\nFrame Time: 0.1\n0\n1\n"),
    "clip.json": (clip, json.dumps({"FrameDuration": 0.02, "Frames": STANDING.tolist()})),
}


@contextmanager
def watchdog():
    """It only keeps a stalled reader from stalling the suite."""

    def stalled(*_):
        pytest.fail("the reader hangs")

    earlier = signal.signal(signal.SIGVTALRM, stalled)
    signal.setitimer(signal.ITIMER_VIRTUAL, 60)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)


@pytest.mark.parametrize("name", HOSTILE)
def test_an_oversized_or_deep_input_is_refused_by_name(tmp_path, name):
    read, make, message = HOSTILE[name]
    content = make()
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    with watchdog(), pytest.raises(capriole.InputError, match=f"{name}.*({message})"):
        read(tmp_path / name)
    (tmp_path / name).unlink()


@pytest.mark.parametrize("name", SOUND)
@given(place=st.floats(0, 1), length=st.integers(1, 12), copies=st.sampled_from([0, 2, 12, 50_000]))
def test_a_file_with_a_piece_dropped_or_repeated_is_read_or_refused(tmp_path_factory, name, place, length, copies):
    (read, text), path = SOUND[name], Path(tmp_path_factory.getbasetemp(), name)
    start = int(place * len(text))
    path.write_text(text[:start] + text[start : start + length] * copies + text[start + length :])
    with watchdog(), suppress(capriole.InputError):
        assert read(path).intervals > 0
