"""Write a file whole or not at all."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from capriole_common.errors import InputError
from capriole_common.overwriting import check_replaceable

_WRITE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)

_unfinished: set[Path] = set()


def check_writable(path: Path, toml: bool = False) -> None:
    """Refuse an output path before any long work is done for it. Only with `toml` may it be a TOML file's."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is a device or a pipe, which would be replaced; name an ordinary file")
    check_replaceable(path, toml)
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write in {folder}; choose another place")


@contextmanager
def atomic_write(path: Path, toml: bool = False) -> Iterator[BinaryIO]:
    """Yield a stream that replaces `path` when the block ends well, and leaves it alone otherwise."""
    check_writable(path, toml)
    with unfinished(path.with_name(f".{path.name[:200]}.{os.getpid()}.partial")) as partial:
        in_block = False
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as stream:
                in_block = True
                yield stream
                in_block = False
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        except OSError as error:
            if in_block and (error.filename or error.errno not in _WRITE_FAULTS):
                raise  # it is not about this file
            raise InputError(f"{path}: cannot write it ({error.strerror}); choose another place") from None


@contextmanager
def unfinished(path: Path) -> Iterator[Path]:
    """For a scratch file or folder that the block makes. What is left of it is removed, also by `drop_unfinished`."""
    _unfinished.add(path)
    try:
        yield path
    finally:
        _remove(path)
        _unfinished.discard(path)


def drop_unfinished() -> None:
    """For a process that must end without leaving its blocks."""
    for path in _unfinished.copy():
        _remove(path)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
