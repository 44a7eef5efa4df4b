"""A cache entry's receipt. It says that Capriole made the entry, and lists the files that were in it."""

import json
import os
import zlib
from functools import lru_cache
from pathlib import Path

_TITLE = b"Capriole made this cache entry, with these files:\n"

Listing = dict[str, list[int]]  # by its path in the entry: a file's size, date and, if it is known, checksum


def receipt_of(entry: Path) -> Path:
    """It is the entry's lock too."""
    return entry.with_name(f"{entry.name}.lock")


def write_receipt(entry: Path, listing: Listing) -> None:
    receipt_of(entry).write_bytes(_TITLE + json.dumps(listing).encode())


def read_receipt(entry: Path) -> Listing | None:
    """None if nothing says that Capriole made the entry. Empty if the list was never finished, or is damaged."""
    try:
        data = receipt_of(entry).read_bytes()
    except OSError:
        return None
    try:
        listing = json.loads(data[len(_TITLE) :])
        return {name: [*map(int, facts)] for name, facts in listing.items()} if data.startswith(_TITLE) else None
    except (ValueError, TypeError, AttributeError):
        return {} if data.startswith(_TITLE) else None


def files_in(folder: Path) -> list[str]:
    """Python adds its compiled files when it imports from an entry, so they do not count."""
    files = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return [
        str(path.relative_to(folder)) for path in files if (path.parent.name, path.suffix) != ("__pycache__", ".pyc")
    ]


def list_files(folder: Path) -> Listing:
    return {name: _facts(f"{folder}/{name}") for name in files_in(folder)}


def is_damaged(entry: Path) -> bool:
    """Whether a file on its receipt is missing or changed. An entry with no receipt is taken on trust."""
    listing = read_receipt(entry)
    if not listing:
        return listing is not None and bool(files_in(entry))
    return not all(_is_as_listed(f"{entry}/{name}", facts) for name, facts in listing.items())


def _is_as_listed(file: str, listed: list[int]) -> bool:
    """Copying the cache changes the dates, so they count only where there is no checksum."""
    try:
        size, date, checksum = _facts(file)
    except OSError:
        return False
    return listed == [size, date] or listed[::2] == [size, checksum]


def _facts(file: str) -> list[int]:
    state = os.lstat(file)
    return [state.st_size, state.st_mtime_ns, _checksum(file, state.st_size, state.st_ctime_ns)]


@lru_cache(maxsize=4096)
def _checksum(file: str, *version: int) -> int:
    path = Path(file)
    return zlib.crc32(bytes(path.readlink()) if path.is_symlink() else path.read_bytes())
