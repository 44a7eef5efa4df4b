"""A file that is damaged, or is not what it seems, is never read as if it were sound."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import capriole
from capriole.report.sources import read_sources
from firmware_bridge.eventlog import Event, encode_event
from runtime.logs.events import Events
from tests.command_line import capriole_json

STORED = Path(__file__).parent.parent / "released/2758f0c"
EVENTS = [Event(1000 * number, "CHANNEL", bytes([number + 1] * (number % 50 + 1))) for number in range(200)]
ENCODED = [encode_event(number, *event) for number, event in enumerate(EVENTS)]
ENDS = np.cumsum([len(event) for event in ENCODED])


@pytest.fixture(autouse=True, scope="module")
def in_an_empty_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("files"))
        yield


@given(st.integers(200, 6000), st.integers(100, 4096), st.sampled_from([b"\0", b"\xff", b"\xed\xa1\xda\x01"]))
def test_every_event_clear_of_the_damage_is_read_and_the_rest_are_counted(start, size, filler):
    data = b"".join(ENCODED)
    Path("log").write_bytes(data[:start] + (filler * size)[:size] + data[start + size :])
    source = Events(Path("log"))
    read, (first, last) = list(source), ENDS.searchsorted([start - 4, start + size])
    assert read[:first] == EVENTS[:first] and read[last + 1 - len(EVENTS) :] == EVENTS[last + 1 :]
    assert source.gaps and not source.unread
    if filler != b"\xed\xa1\xda\x01":
        assert set(read) < set(EVENTS) and sum(gap.events for gap in source.gaps) == len(EVENTS) - len(read)


def test_a_damaged_log_is_read_to_its_end_and_everything_says_what_is_missing(capfd, caplog):
    data = bytearray((STORED / "go2_hop.lcmlog").read_bytes())
    data[-150_000 : -150_000 + 4096] = bytes(4096)
    Path("holed.lcmlog").write_bytes(data)
    whole, log = capriole.read_log(STORED / "go2_hop.lcmlog"), capriole.read_log("holed.lcmlog")
    ((start, end),), lost = log.missing, np.setdiff1d(whole.sensors.t, log.sensors.t)
    assert not whole.missing and log.sensors.t[-1] == whole.sensors.t[-1]
    assert start <= lost.min() < lost.max() <= end + 1e-9 < start + 0.02
    assert "holed.lcmlog is damaged" in caplog.text
    verdict = read_sources("holed.lcmlog", [])[1][0].verdict
    assert "the log is damaged from" in verdict and "no fault" not in verdict
    replayed = capriole_json(capfd, "replay", "holed.lcmlog")[1]
    assert replayed["cut"] and replayed["damage"] and abs(replayed["commands"] - start / 0.002) < 2


def test_a_log_that_ends_in_mid_air_is_not_said_to_have_no_fault():
    Path("cut.lcmlog").write_bytes((STORED / "go2_hop.lcmlog").read_bytes()[:-150_000])
    verdict = read_sources("cut.lcmlog", [])[1][0].verdict
    assert "before the motion does" in verdict and "no fault" not in verdict


def on_map(text):
    Path("map.csv").write_text(text)
    return capriole.load_motion(
        {"gait": {"name": "trot"}, "terrain": [{"kind": "heightmap", "file": "map.csv", "cell": 0.5}]}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n0,0,0.01\n0.5,0,0.02\n0,0.5,0.0\n0.5,0.5,0.03", "list of points"),
        ("0,0,0.01\n0.5,0,0.02\n0,0.5,0.0\n0.5,0.5,0.03", "list of points"),
        ("0,0.5,0,0.5\n0,0,0.5,0.5\n0.01,0.02,0,0.03", "list of points"),
        ("0.1 0.7 0.01\n0.9 0.2 0.02\n0.4 0.5 0\n0.3 0.1 0.03", "list of points"),
        ("X (m);Y (m);Height;Red\n0,1;0,2;0;1\n0,3;0,1;0;2", "list of points"),
        ("\n".join(f"{x / 2},{y / 2},0" for y in range(40) for x in range(40)), "list of points"),
        ("1.0,0.01,0.02,0\n0.5,0,0.01,0.02\n0,0.01,0,0\n-0.5,0.02,0,0.01\n-1.0,0,0.01,0", "first column.*remove it"),
        ("0.4,0.3,0.2,0.1,0\n0,0.01,0.02,0,0\n0.01,0,0,0,0", "counts down"),
        ("2,0,0.01\n1,0,0\n0,0.01,0", "counts down"),
        ("0,0,0.01,0\n0,0.01,0,0\n0,0.5,1,1.5", "last row"),
    ],
    ids=lambda value: value[:20],
)
def test_a_height_map_that_is_no_bare_grid_is_refused_with_the_cause(text, message):
    with pytest.raises(capriole.InputError, match=message):
        on_map(text)


@pytest.mark.parametrize("text", ["0.04,0.03,0.02,0.01,0\n" * 3, "0,0.01,0\n0.02,0,0\n0,0,0.03\n0.01,0.02,0\n0,0,0"])
def test_a_ramp_and_a_narrow_map_are_heights(text):
    assert on_map(text).terrain.height_maps()[0].heights.max() >= 0.03


@pytest.mark.parametrize(("scenery", "said"), [("", False), ('<geom type="box" size="1 1 .1" pos="2 0 0"/>', True)])
def test_a_scene_that_is_given_as_the_robot_says_that_its_ground_is_left_out(shared_file, caplog, scenery, said):
    Path("go2.xml").write_bytes(shared_file("go2/unitree_mujoco_go2.xml").read_bytes())
    world = f'<worldbody><geom type="plane" size="0 0 1"/>{scenery}</worldbody>'
    Path("scene.xml").write_text(f'<mujoco><include file="go2.xml"/>{world}</mujoco>')
    assert capriole.load_motion("jump", "scene.xml").robot.mass == pytest.approx(15.2, abs=0.1)
    assert ("without its scene's ground" in caplog.text) == said


@pytest.mark.parametrize(
    ("link", "last", "read"),
    [
        ('[[phase]]\nmotion = "{}"', "jump", capriole.load_motion),
        ('base = "{}"', "a1", lambda file: capriole.load_motion("jump", file)),
    ],
)
def test_files_may_be_nested_a_hundred_deep_and_no_more(link, last, read):
    for number in range(600):
        Path(f"{number}.toml").write_text(link.format(f"{number - 1}.toml" if number else last))
    assert read("98.toml").phases
    with pytest.raises(capriole.InputError, match="more than 100") as error:
        read("599.toml")
    assert len(str(error.value)) < 300


def test_deeply_nested_xml_is_refused():
    Path("deep.urdf").write_text(f"<robot>{'<link>' * 5000}{'</link>' * 5000}</robot>")
    with pytest.raises(capriole.InputError, match="nested more than"):
        capriole.load_motion("jump", "deep.urdf")


@pytest.mark.parametrize("factor", [1e3, 1e9, 1e-3])
def test_a_trajectory_that_is_not_timed_in_seconds_is_refused(capfd, factor):
    plan = capriole.load(STORED / "go2_hop.npz")
    capriole.save(plan := replace(plan, t=factor * plan.t), "timed.npz")
    for command in ("sim", "audit", "codegen", "export", "report"):
        status, result = capriole_json(capfd, command, "timed.npz")
        assert status == 2 and "give it in seconds" in result["error"]
    with pytest.raises(capriole.InputError, match="give it in seconds"):
        capriole.simulate(plan)
