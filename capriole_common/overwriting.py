"""Which files an output may not replace: the work's own inputs, and those that cannot be made again."""

import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from capriole_common.errors import InputError

_LCM_LOG = bytes.fromhex("eda1da01")  # begins each event, whose channel's name comes 28 bytes in
_HEAD = 1 << 20  # bytes: all of any TOML file that we read
_MODELS = (".urdf", ".xacro", ".xml", ".mjcf", ".gazebo", ".trans", ".transmission", ".ros2_control", ".yaml", ".yml")
_MESHES = (".stl", ".obj", ".dae", ".ply", ".glb")

_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def keeping_inputs(*, apart: bool = False) -> Iterator[None]:
    """Within this, no file that a reader has opened may be written. `apart` forgets the block's own at its end."""
    outer = _inputs.get()
    token = _inputs.set(set() if apart or outer is None else outer)
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    """Every reader of a user's file calls this."""
    if (inputs := _inputs.get()) is not None:
        inputs.add(Path(os.path.realpath(path)))


def check_no_input(output: Path) -> None:
    """`output` is a file or a folder that is about to be replaced."""
    for path in _inputs.get() or ():
        with suppress(OSError):
            if output.samefile(path) or path.is_relative_to(os.path.realpath(output)):
                what = f"it holds {path.name}, one" if output.is_dir() else "this is one"
                raise InputError(f"{output}: {what} of the inputs, which would be lost; write somewhere else")


def check_different(*outputs: Path | None) -> None:
    paths = [os.path.realpath(path) for path in outputs if path]
    if twice := next((path for path in paths if paths.count(path) > 1), None):
        raise InputError(f"{twice}: two of the outputs have this name; give them different ones")


def check_replaceable(path: Path, toml: bool) -> None:
    """`toml` says that the output is itself a motion's or a robot's file."""
    check_no_input(path)
    try:
        with path.open("rb") as stream:
            head = stream.read(_HEAD)
    except OSError:
        return
    if head.startswith(_LCM_LOG):
        if not head.startswith(b"CAPRIOLE_HEADER", 28) or b'"source": "robot"' in head[: 1 << 14]:
            raise InputError(f"{path}: is a log from a robot, which cannot be made again; name another file")
    elif head and not toml and _describes_motion_or_robot(path, head):
        raise InputError(f"{path}: is a motion's or a robot's file, which would be lost; name another file")


def _describes_motion_or_robot(path: Path, head: bytes) -> bool:
    if path.suffix.lower() in (".toml", *_MODELS, *_MESHES) or head.startswith(b"PK\3\4"):
        return not head.startswith(b"PK")
    text = head.replace(b"\0", b"").decode("ascii", errors="ignore")  # in any of the encodings that we read
    try:
        return bool(re.match(r"\s*<(\?xml|robot|mujoco)\b", text) or tomllib.loads(text))
    except (ValueError, RecursionError):
        return False
