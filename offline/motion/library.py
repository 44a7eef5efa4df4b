"""The built-in motions, and finding a motion's file from its name."""

from pathlib import Path

import trajectories
from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion


def builtin_motions() -> dict[str, Path]:
    folder = Path(trajectories.__file__).parent / "motions"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def motion_path(motion: str | Path, folder: Path = Path()) -> Path:
    """A built-in name, or the path of a motion file from `folder`."""
    if not isinstance(motion, str | Path):
        raise InputError(f"a motion is a built-in name, a file or a dict, not {motion!r:.60}")
    builtin = builtin_motions()
    path = builtin.get(str(motion).strip().lower(), folder / motion)
    if path.suffix.lower() == ".npz":
        raise InputError(f"{path}: this is a trajectory; name a motion's .toml or a built-in motion")
    if not path.suffix and not path.is_file():
        raise InputError(f'no motion "{motion}"; {suggestion(str(motion), builtin)}, or the path of a .toml')
    return path
