"""The cache stays small, mends itself, and takes the blame for a full disk."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from capriole.commands import health
from capriole_common import cache
from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError, ResultError

DAMAGE = {
    "deleted": Path.unlink,
    "cut": lambda file: file.write_bytes(b"sou"),
    "zeroed": lambda file: file.write_bytes(bytes(5)),
}


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CAPRIOLE_CACHE", str(tmp_path / "cache"))


def entry(key="key"):
    return cache.cached_folder("kind", key, lambda folder: (folder / "file").write_bytes(b"sound"))


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_built_again_and_a_users_file_in_it_stays(damage):
    (entry() / "mine").touch()
    DAMAGE[damage](entry() / "file")
    assert (entry() / "file").read_bytes() == b"sound" and (entry() / "mine").exists()


@pytest.mark.parametrize("damage", DAMAGE)
def test_doctor_names_a_damaged_entry_once(damage):
    DAMAGE[damage](entry() / "file")
    with pytest.raises(ResultError, match="damaged: kind/key"):
        health._cache()
    assert health._cache().endswith("is sound")


def test_a_copy_of_the_cache_is_not_taken_for_damaged(tmp_path, monkeypatch):
    shutil.copytree(entry().parent.parent, tmp_path / "copy", copy_function=shutil.copyfile)
    monkeypatch.setenv("CAPRIOLE_CACHE", str(tmp_path / "copy"))
    assert cache.cached_folder("kind", "key", lambda folder: 1 / 0).parent.parent.name == "copy"


def test_the_entries_that_were_used_longest_ago_make_room(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 20)
    for age, key in enumerate("abcdef"):
        folder = entry(key)
        os.utime(folder, (0, folder.stat().st_mtime - 100 + age))
        entry("a")
    assert sorted(path.name for path in folder.parent.glob("?")) == ["a", "d", "e", "f"]


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), ResultError("ld: No space left on device")]
)
def test_a_full_cache_is_not_blamed_on_the_log(tmp_path, error):
    def build(folder):
        raise error

    with pytest.raises(InputError, match=r"cannot write the cache.*CAPRIOLE_CACHE"), atomic_write(tmp_path / "log"):
        cache.cached_folder("kind", "key", build)
    assert not list(tmp_path.rglob("*.partial"))
