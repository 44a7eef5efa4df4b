import io
import os
import pty
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from capriole.commands import console
from capriole.install import install

ROOT = Path(__file__).parents[2]


def test_the_run_lock_is_what_the_commands_need_at_the_full_locks_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    waiting, needed = [*project["dependencies"], *project["optional-dependencies"]["editable"]], set()
    while waiting:
        wanted = Requirement(waiting.pop())
        if (name := canonicalize_name(wanted.name)) not in needed and (not wanted.marker or wanted.marker.evaluate()):
            needed.add(name)
            waiting += metadata.requires(name) or []
    run, full = (set((ROOT / name).read_text().splitlines()) for name in ("requirements-run.lock", "requirements.lock"))
    assert run <= full
    assert {pin.partition("==")[0] for pin in run} == needed


@pytest.mark.parametrize(("target", "lock"), [("run", "requirements-run.lock"), ("test", "requirements.lock")])
def test_a_target_installs_only_its_own_lock(target, lock):
    recipe = subprocess.check_output(["make", "-nB", target], cwd=ROOT, text=True)
    assert [line.split()[3] for line in recipe.splitlines() if "capriole.install" in line] == [lock]


def test_a_failed_install_shows_the_cause_and_keeps_the_rest(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    (tmp_path / "lock").write_text("numpy==0.0.1\n")
    assert not install(tmp_path / "lock", tmp_path / "log")
    told = capfd.readouterr().err
    assert "No matching distribution found for numpy==0.0.1" in told and str(tmp_path / "log") in told


def test_a_terminal_gets_a_bar_in_place(monkeypatch):
    screen, terminal = pty.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(terminal, "w") as stream, os.fdopen(screen, "rb", buffering=0) as shown:
        monkeypatch.setattr(sys, "stderr", stream)
        console.Status()("half\nway " * 40, 0.5)
        line = os.read(shown.fileno(), 999).decode()
    assert line.startswith("\r\033[K[==========          ]  50%")
    assert "\n" not in line and len(line) < 84


def test_a_pipe_gets_a_few_plain_lines(monkeypatch):
    clock = iter(range(301))
    monkeypatch.setattr(console.time, "monotonic", lambda: next(clock, 301))
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    status = console.Status()
    for second in range(300):
        status("working", second / 300)
    assert sys.stderr.getvalue() in ["working\n" * count for count in range(4, 10)]
