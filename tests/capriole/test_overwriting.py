"""No command writes over its own inputs, or over a motion's or a robot's file."""

import shutil
from pathlib import Path

import pytest

import capriole
from capriole_common.atomic import atomic_write
from tests.command_line import capriole_json

STORED = Path(__file__).parent.parent / "released/2758f0c"
GROUND = '\n[[terrain]]\nkind = "heightmap"\nfile = "ground.csv"\ncell = 1\n'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Path("ground.csv").write_text("0,0\n0,0\n")
    Path("rough.toml").write_text(Path("hop.toml").read_text() + GROUND)
    Path("notes").write_text(Path("hop.toml").read_text(), encoding="utf-16")
    Path("model").write_text('<?xml version="1.0"?><robot name="mine"/>')
    Path("broken.toml").write_text("duration = ")
    Path("link.npz").symlink_to("go2_hop.npz")
    Path("hard.csv").hardlink_to("ground.csv")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan twist --robot my_go2.toml --out my_go2.toml", "one of the inputs"),
        ("plan hop.toml --keep-failed my_go2.toml", "one of the inputs"),
        ("plan dash.toml --out hop.toml", "one of the inputs"),
        ("plan rough.toml --out ground.csv", "one of the inputs"),
        ("plan rough.toml --out hard.csv", "one of the inputs"),
        ("plan twist --out go2_hop.npz --keep-failed link.npz", "two of the outputs"),
        ("plan twist --out dash.toml", "a motion's or a robot's file"),
        ("plan twist --out broken.toml", "a motion's or a robot's file"),
        ("export go2_hop.npz --out notes", "a motion's or a robot's file"),
        ("export link.npz --out go2_hop.npz", "one of the inputs"),
        ("sim go2_hop.npz --log model", "a motion's or a robot's file"),
        ("sim go2_hop.npz --out link.npz", "one of the inputs"),
        ("sim go2_hop.npz --out same --log same", "two of the outputs"),
    ],
)
def test_it_is_refused_before_any_work(capfd, line, message):
    before = contents()
    status, result = capriole_json(capfd, *line.split())
    assert status == 2 and message in result["error"]
    assert contents() == before


@pytest.mark.parametrize("name", ["go2_hop.run.npz", "go2_hop.lcmlog"])
def test_a_report_does_not_replace_what_it_shows(capfd, name):
    shutil.copy(name, "shown.html")
    assert capriole_json(capfd, "report", "go2_hop.npz", "shown.html", "--out", "shown.html")[0] == 2
    assert Path("shown.html").read_bytes() == Path(name).read_bytes()


def test_a_program_keeps_a_calls_inputs_but_may_save_what_it_loaded():
    with pytest.raises(capriole.InputError, match="one of the inputs"):
        capriole.simulate("go2_hop.npz", log="go2_hop.npz")
    capriole.save(capriole.load("go2_hop.npz"), "go2_hop.npz")
    assert capriole.load("go2_hop.npz").name == "hop"


def test_replacing_another_robots_plan_is_said(capfd, caplog):
    for said in (True, False):
        caplog.clear()
        assert capriole_json(capfd, "plan", "hop.toml", "--out", "go2_hop.npz")[0] == 0
        assert ('a plan for the robot "go2", and will be replaced' in caplog.text) == said


def test_an_error_about_another_file_is_not_blamed_on_the_output():
    with pytest.raises(FileNotFoundError), atomic_write(Path("log")):
        Path("weights").read_bytes()
    assert not list(Path().glob("*log.*partial"))
