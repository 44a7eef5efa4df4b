"""Two runs at once, or one that is killed, do not spoil the cache."""

import os
import subprocess
import sys
import time

import pytest

from capriole_common.cache import KEPT_DAYS, cached_folder

BUILDER = """
import sys, time
from capriole_common.cache import cached_folder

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


def age(cache):
    long_ago = time.time() - (KEPT_DAYS + 1) * 24 * 3600
    for path in cache.glob("*/*"):
        os.utime(path, (long_ago, long_ago))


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


def test_a_new_entry_drops_those_of_its_kind_that_have_gone_unused(tmp_path):
    def entry(kind, key):
        return cached_folder(kind, key, lambda folder: (folder / "file").touch())

    for kind, key in [("kind", "unused"), ("kind", "used"), ("other", "unused")]:
        entry(kind, key)
    with pytest.raises(ZeroDivisionError):
        cached_folder("kind", "killed", lambda folder: 1 / 0)
    (tmp_path / "kind/killed.1.partial").mkdir()
    age(tmp_path)
    entry("kind", "used")
    entry("kind", "new")
    assert sorted(path.name for path in (tmp_path / "kind").iterdir()) == ["new", "new.lock", "used", "used.lock"]
    assert (tmp_path / "other/unused/file").exists()


def test_only_what_the_cache_made_and_nobody_has_touched_is_dropped(tmp_path):
    for key in ("added_to", "edited"):
        cached_folder("acados", key, lambda folder: (folder / "file").touch())
    earlier = "0123456789abcdef0123"  # of a release that kept no receipts
    files = ["README.md", "Cargo.lock", "Cargo/x", "src/a.c", "new.draft.partial/a", "added_to/log", "edited/file"]
    for name in (*files, f"{earlier}/file"):
        (tmp_path / "acados" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "acados" / name).write_text("mine")
    (tmp_path / f"acados/{earlier}.lock").touch()
    age(tmp_path)
    before = set(tmp_path.rglob("*"))
    cached_folder("acados", "new", lambda folder: None)
    assert before < set(tmp_path.rglob("*"))
    assert (cached_folder("acados", earlier, lambda folder: 1 / 0) / "file").read_text() == "mine"
