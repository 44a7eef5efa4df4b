"""A content-addressed cache of folders that is safe against concurrent and killed runs."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from trajectories.errors import InputError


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
