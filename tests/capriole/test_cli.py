import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import capriole
from capriole.cli import COMMANDS, main
from tests.command_line import capriole_json
from tests.motion_text import jump, phase

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_loads_no_numerical_library():
    code = """
import sys
from capriole.cli import main
try:
    main(["--help"])
except SystemExit:
    print("numpy" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("False\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_every_commands_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert f"examples:\n  capriole {command}" in capsys.readouterr().out


def test_list_describes_the_motions_and_the_robots(capfd):
    _, listed = capriole_json(capfd, "list")
    assert listed["motions"]["jump"] == "A jump 0.4 m forward"
    assert set(listed["robots"]) == {"a1", "go2", "mini_cheetah"}


def test_new_copies_a_motion_and_never_overwrites(capfd):
    assert capriole_json(capfd, "new", "my hop", "--from", "pronk") == (0, {"file": "my hop.toml"})
    assert capriole.load_motion("my hop.toml").record() == capriole.load_motion("pronk").record()
    assert capriole_json(capfd, "new", "my hop")[0] == 2


def test_plan_prints_its_file_alone_and_keeps_a_fresh_one(capfd):
    Path("still.toml").write_text(phase(0.1))
    assert main(["plan", "still.toml"]) == 0
    out, err = capfd.readouterr()
    assert out == "trajectories/still.npz\n"
    assert "round 1: residuals" in err and "\r" not in err and "\033" not in err
    assert main(["plan", "still.toml", "--if-stale"]) == 0
    assert "round 1" not in capfd.readouterr().err
    Path("still.toml").write_text(phase(0.2))
    assert main(["plan", "still.toml", "--if-stale"]) == 0
    assert capriole.load("trajectories/still.npz").duration == pytest.approx(0.2)


def test_a_failed_plan_says_what_and_when_and_leaves_the_earlier_file(capfd):
    Path("hop.toml").write_text(jump(yaw=90))
    Path("old.npz").write_text("earlier")
    words = ["hop.toml", "--method", "srbm-ik", "--out", "old.npz", "--keep-failed", "failed.npz"]
    status, result = capriole_json(capfd, "plan", *words)
    assert (status, result["audit"]["passed"], Path("old.npz").read_text()) == (1, False, "earlier")
    assert "failed the audit: " in result["error"] and " s" in result["error"]
    assert capriole_json(capfd, "audit", "failed.npz")[0] == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan twsit", 'did you mean "twist"'),
        ("plan none.toml", "none.toml: cannot read it"),
        ("plan twist --robot go9", 'no robot "go9"'),
        ("plan twist --iterations 0", "give 1 to"),
        ("plan twist --frames 1:20", "add --mocap"),
        ("plan twist --out .", "is a folder"),
        ("run twist --set gravity=1", "gravity"),
        ("audit none.npz", "none.npz: no such file"),
        ("report none.npz", "none.npz: no such file"),
        ("report none.npz --out a.doc", ".html, .mp4"),
        ("fly", "invalid choice"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_writes_nothing(capfd, line, message):
    status, result = capriole_json(capfd, *shlex.split(line))
    assert status == 2
    assert message in result["error"]
    assert not list(Path().iterdir())


def test_doctor_says_how_to_get_a_compiler(capfd, monkeypatch, tmp_path):
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setenv("CAPRIOLE_CACHE", str(tmp_path / "cache"))
    status, result = capriole_json(capfd, "doctor")
    failed = [check for check in result["checks"] if not check["ok"]]
    assert (status, [check["name"] for check in failed]) == (1, ["C compiler"])
    assert "apt install" in failed[0]["detail"]
    assert [check["name"] for check in result["checks"] if check["skipped"]] == ["acados"]


def test_ctrl_c_while_the_command_loads_ends_it_quietly():
    code = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, what: event == "import" and what[0] == "argparse" and signal.raise_signal(signal.SIGINT))
runpy.run_module("capriole", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (-signal.SIGINT, "")


def make(*words):
    """With a stand-in for `capriole` that prints its arguments, one a line."""
    command = ["make", "-s", "-f", ROOT / "Makefile", "READY=", "CAPRIOLE=printf '%s\\n'", *words]
    environment = {name: value for name, value in os.environ.items() if name != "MAKEFLAGS"}  # of a `make test`
    return subprocess.run(command, capture_output=True, text=True, env=environment)


def test_make_hands_a_users_text_to_the_command_as_one_word():
    text = "it's $(shell touch made) `touch ran`; x.toml"
    assert make("plan", f"MOTION={text}").stdout == f"plan\n{text}\n"
    assert not list(Path().iterdir())


def test_make_keeps_its_flags_from_a_make_that_the_command_starts():
    assert make("plan", "ARGS=--json", "CAPRIOLE=echo $${ARGS-unset}").stdout == "unset plan twist --json\n"


def test_make_bundle_has_a_default_folder():
    assert make("bundle", "FILE=a.npz").stdout.split() == ["bundle", "a.npz", "--out", "build/bundle"]


def test_make_deploy_never_takes_its_host_from_the_environment(monkeypatch):
    monkeypatch.setenv("HOST", "x86_64-linux-gnu")
    assert "HOST is not set" in make("deploy", "FILE=a.npz").stderr
    assert make("deploy", "FILE=a.npz", "HOST=lab").stdout.split() == ["deploy", "a.npz", "--host", "lab"]
