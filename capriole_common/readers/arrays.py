"""Read NumPy's files. Nothing is ever unpickled, and nothing is unpacked that is too large."""

import io
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.formats import ARCHIVE, format_of
from capriole_common.readers.text import read_bytes

MOST_UNPACKED = 256 * 2**20  # bytes
_MOST_ARRAYS = 1000
_DAMAGE = (OSError, ValueError, EOFError, RuntimeError, MemoryError, OverflowError, SyntaxError, TokenError)


def read_array(path: Path) -> Array:
    """An `.npy` file."""
    data = read_bytes(path)
    try:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except _DAMAGE as error:
        raise InputError(f"{path}: not a whole .npy array ({error}); write it with numpy.save") from None


def read_archive(path: Path, fix: str, limit: int = MOST_UNPACKED) -> dict[str, Array]:
    """An `.npz` file. `fix` ends the message if it is not a sound one."""
    data = read_bytes(path, limit)
    if (kind := format_of(data)) != ARCHIVE:
        raise InputError(f"{path}: it is {f'{kind}, and ' if kind else ''}not an .npz file; {fix}")
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            members = archive.zip.infolist()
            if len(members) <= _MOST_ARRAYS and sum(member.file_size for member in members) <= limit:
                return {name: np.asarray(archive[name]) for name in archive.files}
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        if "allow_pickle" in str(error):
            raise InputError(f"{path}: it holds Python objects, which are never unpickled here; {fix}") from None
        raise InputError(f"{path}: it is truncated or damaged ({error}); {fix}") from None
    raise InputError(f"{path}: it unpacks past the limit of {limit // 2**20} MiB or {_MOST_ARRAYS} arrays; {fix}")
