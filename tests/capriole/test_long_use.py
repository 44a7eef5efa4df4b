"""Many runs leak nothing, and whatever is stopped ends cleanly with the results that it has."""

import gc
import itertools
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import capriole
from capriole.simulation import sweep
from offline.centroidal.assembly import Assembly
from tests.command_line import capriole_json

HOP = Path(__file__).parent.parent / "released/2758f0c/go2_hop.npz"
DEAF = """
import subprocess, time
from pathlib import Path
from capriole.cli import main
from capriole.commands import doctor
from capriole_common.atomic import atomic_write

def execute(args):
    with atomic_write(Path("out")), subprocess.Popen(["sh", "-c", "trap '' INT; echo started; exec sleep 600"]):
        while True:
            try:
                time.sleep(600)
            except KeyboardInterrupt:
                pass

doctor.execute = execute
raise SystemExit(main(["doctor"]))  # Ctrl-C may come just before the loop
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_simulation_leaves_no_file_open():
    def open_after_a_run():
        capriole.simulate(HOP, "pd", log="run.lcmlog")
        return len(list(Path("/proc/self/fd").iterdir()))

    gc.collect()
    assert open_after_a_run() == open_after_a_run()


@pytest.mark.parametrize(
    ("trouble", "jobs", "status", "message"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGINT), 1, 130, "interrupted"),
        (lambda: os.kill(os.getpid(), signal.SIGTERM), 1, 143, "interrupted"),
        (lambda: 1 / 0, 2, 1, "run 2 raised ZeroDivisionError"),
    ],
)
def test_a_sweep_that_is_stopped_or_fails_gives_the_results_that_it_has(
    capfd, monkeypatch, trouble, jobs, status, message
):
    third, lockstep = sweep.Scenario.draw(0, 2).seed, sweep.Lockstep

    def troubled(world, settings, scenario, **others):
        return trouble() if scenario.seed == third else lockstep(world, settings, scenario, **others)

    monkeypatch.setattr(sweep, "Lockstep", troubled)
    ended, result = capriole_json(capfd, "sweep", HOP, "--controller", "pd", "--jobs", jobs, "--report", "page.html")
    assert (ended, result["runs"], len(result["results"])) == (status, 2, 2) and message in result["error"]
    assert Path("page.html").exists()


@pytest.mark.parametrize("nlp", ["fatrop", "ipopt"])
def test_a_solver_makes_no_more_iterations_after_ctrl_c(monkeypatch, nlp):
    calls, gradient, heard = itertools.count(1), Assembly.gradient, threading.Event()

    def interrupt(number, frame):
        heard.set()
        raise KeyboardInterrupt

    def counted(self):
        if next(calls) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            heard.wait(60)
        return gradient(self)

    monkeypatch.setattr(Assembly, "gradient", counted)
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            capriole.plan("backflip", nlp=nlp, trials=0)
    finally:
        signal.signal(signal.SIGINT, before)
    assert next(calls) <= 5


def test_a_command_that_swallows_ctrl_c_is_ended_with_its_children_and_leaves_no_half_file():
    with subprocess.Popen([sys.executable, "-c", DEAF], stderr=subprocess.PIPE, text=True) as command:
        assert command.stderr.readline() == "started\n"
        command.send_signal(signal.SIGINT)
        assert command.communicate(timeout=60)[1] == "capriole: interrupted\n"
    assert command.returncode == 130 and not list(Path().iterdir())
