"""Find ROS packages without ROS, for `package://` and `$(find …)`."""

import os
import re
from functools import cache
from pathlib import Path

EXAMPLES = "example-robot-data"
_INNER_FOLDERS = {"urdf", "urdfs", "xacro", "robots", "mjcf", "xml"}
_LEVELS = 3  # of folders above a file, among which its package is looked for


def own_package(file: Path) -> Path:
    """The nearest folder above a file that has a `package.xml`, or else the file's own, or the one above `urdf/`."""
    folders = file.resolve().parents
    marked = [folder for folder in folders[:_LEVELS] if (folder / "package.xml").is_file()]
    return marked[0] if marked else folders[folders[0].name.lower() in _INNER_FOLDERS]


@cache
def _examples() -> Path:
    from importlib.metadata import distribution  # slow to import

    return Path(str(distribution(EXAMPLES).locate_file(f"cmeel.prefix/share/{EXAMPLES}")))


def find_package(name: str, file: Path) -> Path | None:
    """The file's own package, one beside it, or one on ROS's search paths."""
    if name == EXAMPLES:
        return _examples()
    if not re.fullmatch(r"\w[\w-]*", name):
        return None
    own = own_package(file)
    manifest = own / "package.xml"
    if own.name == name or (manifest.is_file() and f"<name>{name}</name>" in manifest.read_text(errors="replace")):
        return own
    searched = [own.parent, own.parent.parent]
    for variable, inner in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        searched += [Path(folder, inner) for folder in os.environ.get(variable, "").split(os.pathsep) if folder]
    found = [folder / name for folder in searched if (folder / name / "package.xml").is_file()]
    return found[0] if found else None if manifest.is_file() else own  # a folder that was copied out and renamed


def locate(reference: str, file: Path) -> Path | None:
    """The path that `file` means by a path or a `package://` address, or None if there is no such package."""
    if not reference.startswith("package://"):
        return file.parent / Path(reference.removeprefix("file://")).expanduser()
    name, _, inner = reference.removeprefix("package://").partition("/")
    package = find_package(name, file)
    return package / inner if package else None
