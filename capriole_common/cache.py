"""A content-addressed cache of folders that is safe against concurrent and killed runs."""

import fcntl
import hashlib
import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from capriole_common.errors import InputError

KEPT_DAYS = 7  # since an entry was last used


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
        lock = folder.with_name(f"{key}.lock").open("w")
    except OSError as error:
        raise InputError(f"{cache_root()}: cannot write the cache ({error.strerror}); set CAPRIOLE_CACHE") from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            _drop_unused(folder.parent)
            for stale in folder.parent.glob(f"{key}.*.partial"):
                shutil.rmtree(stale, ignore_errors=True)
            # Named by process, because the compiler of a killed run may still be writing into that run's folder.
            scratch = folder.with_name(f"{key}.{os.getpid()}.partial")
            scratch.mkdir()
            try:
                build(scratch)
                scratch.rename(folder)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    return folder


def _drop_unused(shelf: Path) -> None:
    """Every plan adds megabytes of tables, so a new entry makes room for itself among its kind."""
    oldest = time.time() - KEPT_DAYS * 24 * 3600
    for entry in list(shelf.iterdir()):
        with suppress(OSError):  # another run may be dropping it too
            if entry.stat().st_mtime >= oldest:
                continue
            if entry.is_dir():
                # Renamed first, so that a run killed here leaves no half of an entry under its key.
                shutil.rmtree(entry.rename(entry.with_suffix(f".{os.getpid()}.partial")))
            else:
                entry.unlink()
