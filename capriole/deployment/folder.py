"""Write a bundle's folder whole or not at all, and give it checksums."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from capriole_common.atomic import check_writable
from capriole_common.errors import InputError

CHECKSUMS = "SHA256SUMS"  # as `sha256sum -c` reads it
_DISPOSABLE = (CHECKSUMS, "selftest.json")


def check_replaceable(out: Path) -> None:
    """Only nothing, an empty folder or a bundle with nothing added to it or changed, may be replaced."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file; name a new folder for the bundle")
    if out.resolve() in (Path.cwd(), *Path.cwd().parents):
        raise InputError(f"{out}: holds the current folder; name a new folder for the bundle")
    check_writable(out.resolve().parent / f".{out.resolve().name}.partial")
    sums = out / CHECKSUMS
    is_bundle = sums.is_file() and (out / "run").is_file() and (out / "manifest.json").is_file()
    lines = sums.read_text(errors="replace").splitlines() if is_bundle else []
    shipped = {line[66:]: line[:64] for line in lines}
    for path in out.rglob("*"):
        name = str(path.relative_to(out))
        if (path.is_dir() and not path.is_symlink()) or (is_bundle and name in _DISPOSABLE):
            continue
        if name not in shipped or not path.is_file():
            raise InputError(f"{out}: holds {name}, which is no part of a bundle; name a new folder")
        if _sha256(path) != shipped[name]:
            raise InputError(f"{out}: its {name} has been changed since it was built; name a new folder")


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@contextmanager
def building(out: Path) -> Iterator[Path]:
    """Yield an empty folder that becomes `out` if the block ends well."""
    check_replaceable(out)
    out = out.resolve()
    new, old = (out.with_name(f".{out.name[:200]}.{os.getpid()}.{suffix}") for suffix in ("partial", "old"))
    try:
        new.mkdir(parents=True)
        yield new
        check_replaceable(out)
        if out.exists():
            out.rename(old)
        new.rename(out)
    finally:
        if old.exists() and not out.exists():
            old.rename(out)
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)


def seal(root: Path) -> int:
    """Write the checksums, and return the size in bytes."""
    files = sorted(path for path in root.rglob("*") if path.is_file())
    lines = [f"{_sha256(path)}  {path.relative_to(root)}\n" for path in files]
    (root / CHECKSUMS).write_text("".join(lines))
    return sum(path.stat().st_size for path in files)
