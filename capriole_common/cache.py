"""A content-addressed cache of folders that is safe against concurrent and killed runs.

The cache's folder may hold a user's files too, so nothing is deleted on the strength of its place or its name. Each
entry's lock file is also its receipt: it says that Capriole made the entry, and lists the files that were in it.
"""

import fcntl
import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from capriole_common.errors import InputError

KEPT_DAYS = 7  # since an entry was last used
_RECEIPT = "Capriole made this cache entry, with these files:\n"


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
    """The folder for `key`. If there is none, `build` fills a scratch folder, which is then renamed into place."""
    folder = cache_root() / kind / key
    with suppress(OSError):
        os.utime(folder)
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = folder.with_name(f"{key}.lock").open("a")
    except OSError as error:
        raise InputError(f"{cache_root()}: cannot write the cache ({error.strerror}); set CAPRIOLE_CACHE") from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            _write_receipt(lock, {})
            _drop_unused(folder.parent)
            _drop_scratch(folder)
            scratch = _scratch(folder)
            scratch.mkdir()
            try:
                build(scratch)
                _write_receipt(lock, _contents(scratch))
                scratch.rename(folder)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    return folder


def _scratch(entry: Path) -> Path:
    """Named by process, because the compiler of a killed run may still be writing into that run's folder."""
    return entry.with_name(f"{entry.name}.{os.getpid()}.partial")


def _drop_scratch(entry: Path) -> None:
    """What killed runs left. The caller holds the entry's lock."""
    for path in entry.parent.iterdir():
        if re.fullmatch(rf"{re.escape(entry.name)}\.\d+\.partial", path.name):
            shutil.rmtree(path, ignore_errors=True)


def _contents(folder: Path) -> dict[str, list[int]]:
    """Each file's size and date. Python adds its compiled files when it imports from an entry, so they do not count."""
    files = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return {
        str(path.relative_to(folder)): [path.lstat().st_size, path.lstat().st_mtime_ns]
        for path in files
        if (path.parent.name, path.suffix) != ("__pycache__", ".pyc")
    }


def _write_receipt(lock: TextIO, contents: dict[str, list[int]]) -> None:
    lock.truncate(0)
    lock.write(_RECEIPT + json.dumps(contents))
    lock.flush()


def _drop_unused(shelf: Path) -> None:
    """Every plan adds megabytes of tables, so a new entry makes room for itself among its kind.

    An entry stays if it has no receipt, or if a file in it was added or changed since it was made.
    """
    oldest = time.time() - KEPT_DAYS * 24 * 3600
    for receipt in list(shelf.glob("*.lock")):
        entry = receipt.with_suffix("")
        with suppress(OSError, ValueError):  # another run may be building it, or dropping it too
            used = (entry if entry.exists() else receipt).stat().st_mtime
            if used >= oldest or entry.is_symlink() or entry.is_file() or not receipt.is_file():
                continue
            with receipt.open() as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if lock.read(len(_RECEIPT)) != _RECEIPT:
                    continue
                if entry.exists():
                    if json.load(lock) != _contents(entry):
                        continue
                    entry.rename(_scratch(entry))  # so that a run killed here leaves no half of an entry under its key
                _drop_scratch(entry)
                receipt.unlink()
