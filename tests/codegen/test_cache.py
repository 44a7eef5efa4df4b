"""Two runs at once, or one that is killed, do not spoil the cache."""

import subprocess
import sys

import pytest

from codegen.cache import cached_folder

BUILDER = """
import sys, time
from codegen.cache import cached_folder

def build(folder):
    (folder / "first").touch()
    print("building", flush=True)
    time.sleep(float(sys.argv[1]))
    (folder / "second").touch()

print(*sorted(path.name for path in cached_folder("kind", "key", build).iterdir()))
"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CAPRIOLE_CACHE", str(tmp_path))


def start(seconds):
    return subprocess.Popen([sys.executable, "-c", BUILDER, str(seconds)], stdout=subprocess.PIPE, text=True)


def test_two_runs_at_once_build_once_and_both_get_the_whole():
    outputs = sorted(run.communicate()[0] for run in [start(0.5), start(0.5)])
    assert outputs == ["building\nfirst second\n", "first second\n"]


def test_a_run_killed_while_building_leaves_nothing_half_made(tmp_path):
    with start(60) as run:
        assert run.stdout.readline() == "building\n"
        run.kill()
    folder = cached_folder("kind", "key", lambda folder: (folder / "again").touch())
    assert [path.name for path in folder.iterdir()] == ["again"]
    assert not list(tmp_path.rglob("*.partial"))
