"""Give a bundle the loader and every shared library that its binaries need, the C library among them."""

import re
import shutil
import subprocess
from pathlib import Path

from capriole_common.errors import ResultError

LOADER = "ld-linux-x86-64.so.2"
_LOADED_LATER = "libgcc_s.so.1"  # the C library opens it when a thread is cancelled, so `ldd` never lists it


def add_libraries(root: Path, interpreter: Path) -> list[Path]:
    """Copy them to `root/lib`, and return the originals. `interpreter` is the original of the bundle's."""
    binaries = [path for path in root.rglob("*.so*") if path.is_file()]
    inside = {path.name for path in binaries}
    listing = subprocess.run(["ldd", interpreter, *binaries], capture_output=True, text=True, check=False).stdout
    needed = {name: Path(path) for name, path in re.findall(r"^\t(\S+) => (/.*) \(0x", listing, re.MULTILINE)}
    # Listed by path alone: the loader, and a libpython that is named relative to the interpreter.
    needed |= {Path(path).name: Path(path) for path in re.findall(r"^\t(/.*) \(0x", listing, re.MULTILINE)}
    missing = set(re.findall(r"^\t(\S+) => not found", listing, re.MULTILINE)) - inside - needed.keys()
    if missing or LOADER not in needed:
        raise ResultError(f"cannot find {', '.join(sorted(missing)) or LOADER} for the bundle; it takes a glibc system")
    if (helper := needed["libc.so.6"].with_name(_LOADED_LATER)).exists():
        needed.setdefault(_LOADED_LATER, helper)

    outside = {name: path for name, path in needed.items() if name not in inside}
    (root / "lib").mkdir()
    for name, path in outside.items():
        shutil.copy(path, root / "lib" / name)
    drop_debug_symbols(list((root / "lib").glob("libpython*")))
    return list(outside.values())


def drop_debug_symbols(binaries: list[Path]) -> None:
    """An interpreter built from source is mostly these. It only saves space, so it is skipped without `strip`."""
    if binaries and shutil.which("strip"):
        subprocess.run(["strip", "--strip-debug", *binaries], capture_output=True, check=False)
