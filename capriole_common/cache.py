"""A content-addressed cache of folders that is safe against concurrent and killed runs.

The cache's folder may hold a user's files too, so nothing is deleted on the strength of its place or its name, but
only what an entry's receipt lists.
"""

import errno
import fcntl
import hashlib
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from capriole_common.atomic import unfinished
from capriole_common.cache_receipt import files_in, is_damaged, list_files, read_receipt, receipt_of, write_receipt
from capriole_common.errors import InputError, warn

KEPT_DAYS = 7  # since an entry was last used
MOST_BYTES = 200 << 20  # of the entries of one kind
ALWAYS_FIT = 3  # entries of one kind, however large they are
LEAST_FREE = 1 << 20  # bytes: a disk with less is full
_NO_ROOM = (os.strerror(errno.ENOSPC), os.strerror(errno.EDQUOT))


def cache_root() -> Path:
    """`CAPRIOLE_CACHE`, or the user's cache folder."""
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "capriole"
    return Path(os.environ.get("CAPRIOLE_CACHE") or default).expanduser().absolute()


def digest(*parts: str | bytes) -> str:
    """A short name for this content."""
    state = hashlib.sha256()
    for part in parts:
        state.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return state.hexdigest()[:20]


def cached_folder(kind: str, key: str, build: Callable[[Path], None]) -> Path:
    """The folder for `key`. If there is none, or it is damaged, `build` fills a scratch folder that takes its place."""
    entry = cache_root() / kind / key
    mark_used(entry)
    if _is_sound(entry):
        return entry
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        lock = receipt_of(entry).open("a")
    except OSError as error:
        raise _unwritable(str(error.strerror)) from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _is_sound(entry):
            _build(entry, build)
            _make_room(entry.parent)
    return entry


def mark_used(entry: Path) -> None:
    """Whoever uses an entry for long calls this now and then, so that it is the last to be dropped."""
    with suppress(OSError):
        os.utime(entry)


def drop_damaged() -> list[Path]:
    """The entries that were damaged. Each is built again when it is next needed."""
    entries = [entry for shelf in sorted(cache_root().glob("*/")) for entry in _entries(shelf)]
    damaged = [entry for entry in entries if entry.is_dir() and is_damaged(entry)]
    for entry in damaged:
        _drop(entry, damaged_too=True)
    return damaged


def _is_sound(entry: Path) -> bool:
    return entry.is_dir() and not is_damaged(entry)


def _build(entry: Path, build: Callable[[Path], None]) -> None:
    """The caller holds the entry's lock."""
    _drop_scratch(entry)
    with unfinished(_scratch(entry)) as scratch, _blaming_a_full_disk():
        if entry.is_dir():
            warn(f"{entry} is damaged, and is being built again")
        else:
            write_receipt(entry, {})
        scratch.mkdir()
        build(scratch)
        listing = list_files(scratch)
        if entry.is_dir():  # file by file, since others may have been added to it
            for name in listing:
                (entry / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).replace(entry / name)
        write_receipt(entry, listing)
        if not entry.is_dir():
            scratch.rename(entry)
    mark_used(entry)


@contextmanager
def _blaming_a_full_disk() -> Iterator[None]:
    """A generator or a compiler that runs out of room fails in words of its own."""
    try:
        yield
    except Exception as error:
        reason, free = (
            next((text for text in _NO_ROOM if text in str(error)), None),
            shutil.disk_usage(cache_root()).free,
        )
        if free < LEAST_FREE or reason:
            raise _unwritable(reason or _NO_ROOM[0]) from None
        raise


def _unwritable(reason: str) -> InputError:
    fix = "make room on its disk, or " * (reason in _NO_ROOM) + "set CAPRIOLE_CACHE to another folder"
    return InputError(f"{cache_root()}: cannot write the cache ({reason}); {fix}")


def _scratch(entry: Path) -> Path:
    """Named by process, because the compiler of a killed run may still be writing into that run's folder."""
    return entry.with_name(f"{entry.name}.{os.getpid()}.partial")


def _drop_scratch(entry: Path) -> None:
    """What killed runs left. The caller holds the entry's lock."""
    for path in entry.parent.iterdir():
        if re.fullmatch(rf"{re.escape(entry.name)}\.\d+\.partial", path.name):
            shutil.rmtree(path, ignore_errors=True)


def _entries(shelf: Path) -> list[Path]:
    """Those that have a receipt, finished or not."""
    entries = (receipt.with_suffix("") for receipt in shelf.glob("*.lock") if receipt.is_file())
    return [entry for entry in entries if not (entry.is_symlink() or entry.is_file() or read_receipt(entry) is None)]


def _make_room(shelf: Path) -> None:
    """Drop the entries of one kind that have gone unused for too long, or for longest if they do not all fit."""
    uses = []
    for entry in _entries(shelf):
        with suppress(OSError):  # another run may be dropping it
            size = sum(facts[0] for facts in (read_receipt(entry) or {}).values() if facts)
            uses.append(((entry if entry.exists() else receipt_of(entry)).stat().st_mtime, size, entry))
    oldest, total = time.time() - KEPT_DAYS * 24 * 3600, 0
    for rank, (used, size, entry) in enumerate(sorted(uses, reverse=True)):
        total += size
        if used < oldest or (total > MOST_BYTES and rank >= ALWAYS_FIT):
            _drop(entry)


def _drop(entry: Path, damaged_too: bool = False) -> None:
    """It stays if it is being built, or if a file in it was added or, unless `damaged_too`, changed."""
    with suppress(OSError), receipt_of(entry).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if entry.exists():
            if set(files_in(entry)) - set(read_receipt(entry) or ()) or (not damaged_too and is_damaged(entry)):
                return
            entry.rename(_scratch(entry))  # so that a run killed here leaves no half of an entry under its key
        _drop_scratch(entry)
        receipt_of(entry).unlink()
