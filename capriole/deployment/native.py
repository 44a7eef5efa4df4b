"""Give a bundle the loader and every shared library that its binaries need, the C library among them."""

import re
import shutil
import subprocess
from pathlib import Path

from capriole_common.compiler import Toolchain
from capriole_common.errors import ResultError

LOADERS = {"x86_64": "ld-linux-x86-64.so.2", "aarch64": "ld-linux-aarch64.so.1"}
_LOADED_LATER = "libgcc_s.so.1"  # the C library opens it when a thread is cancelled, so nothing lists it


def add_libraries(root: Path, programs: list[Path], tools: Toolchain) -> list[Path]:
    """Copy them to `root/lib`, and return the originals. `programs` has the original of the bundle's interpreter."""
    binaries = [path for path in root.rglob("*.so*") if path.is_file()]
    inside = {path.name for path in binaries}
    listed = _as_loaded_here(programs + binaries) if tools.is_native else _as_declared(programs + binaries, tools)
    needed = {name: path for name, path in listed.items() if path and name not in inside}
    if missing := {*listed, LOADERS[tools.arch]} - inside - needed.keys():
        raise ResultError(f"cannot find {', '.join(sorted(missing))} for the bundle; it takes a glibc system")
    if (helper := needed["libc.so.6"].with_name(_LOADED_LATER)).exists():
        needed.setdefault(_LOADED_LATER, helper)

    (root / "lib").mkdir(exist_ok=True)
    for name, path in needed.items():
        shutil.copy(path, root / "lib" / name)
    drop_debug_symbols(list((root / "lib").glob("libpython*")))
    return list(needed.values())


def _as_loaded_here(binaries: list[Path]) -> dict[str, Path | None]:
    listing = subprocess.run(["ldd", *binaries], capture_output=True, text=True, check=False).stdout
    needed: dict[str, Path | None] = dict.fromkeys(re.findall(r"^\t(\S+) => not found", listing, re.MULTILINE))
    needed |= {name: Path(path) for name, path in re.findall(r"^\t(\S+) => (/.*) \(0x", listing, re.MULTILINE)}
    # Listed by path alone: the loader, and a libpython that is named relative to the interpreter.
    return needed | {Path(path).name: Path(path) for path in re.findall(r"^\t(/.*) \(0x", listing, re.MULTILINE)}


def _as_declared(binaries: list[Path], tools: Toolchain) -> dict[str, Path | None]:
    """Another processor's binaries cannot be loaded here, so their headers are followed through its own root."""
    folders = [tools.root / lib / f"{tools.arch}-linux-gnu" for lib in ("lib", "usr/lib")]
    needed: dict[str, Path | None] = {}
    while binaries:
        listing = subprocess.run(
            ["readelf", "--dynamic", *binaries], capture_output=True, text=True, check=False
        ).stdout
        names = set(re.findall(r"\(NEEDED\).*\[(.*)\]", listing)) - needed.keys()
        found = {name: next((f / name for f in folders if (f / name).exists()), None) for name in names}
        needed |= found
        binaries = [path for path in found.values() if path]
    return needed


def drop_debug_symbols(binaries: list[Path]) -> None:
    """An interpreter built from source is mostly these. It only saves space, so it is skipped without `strip`."""
    if binaries and shutil.which("strip"):
        subprocess.run(["strip", "--strip-debug", *binaries], capture_output=True, check=False)
