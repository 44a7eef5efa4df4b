"""Read a clip, whichever format it is in: BVH, JSON, or the rows of points of the AI4Animation dog data."""

import re
from dataclasses import replace
from pathlib import Path

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.bvh import parse_bvh
from capriole_common.readers.number_table import read_numbers
from capriole_common.readers.text import read_text
from offline.motion.clip import MOST_FRAMES, Clip, ClipFile, right_then_left
from offline.motion.robot_clip import robot_clip
from offline.motion.skeleton_clip import skeleton_clip
from robots.robot import Robot

_FEWEST_ROWS = 12
_POINTS, _RATE = 27, 60.0
_HIPS, _TOES = [6, 11, 16, 20], [10, 15, 19, 23]
_FORMATS = "a clip is BVH, the JSON of motion_imitation or AMP, or rows of 27 points"


def read_clip(file: ClipFile, robot: Robot) -> Clip:
    """The format is told from the content."""
    path = file.path
    text = "" if path.suffix.lower() == ".npy" else read_text(path, wanted=_FORMATS)
    is_bvh = path.suffix.lower() == ".bvh" or re.match(r"\s*HIERARCHY\s", text, re.IGNORECASE)
    is_json = not is_bvh and (path.suffix.lower() == ".json" or re.match(r"\s*\{", text) or '"Frames"' in text)
    if (file.feet or file.hips) and not is_bvh:
        raise InputError(f"{path}: only a BVH file has joints to name; leave out --feet and --hips")
    if file.robot and not is_json:
        raise InputError(f"{path}: only a JSON clip is of a robot; leave out --mocap-robot")
    if is_bvh:
        clip = skeleton_clip(parse_bvh(text, path, MOST_FRAMES), file)
    else:
        clip = robot_clip(text, file, robot) if is_json else _points_clip(path)
    span = _span(path, file.frames, len(clip.hips))
    return replace(clip, hips=clip.hips[span], toes=clip.toes[span])


def _points_clip(path: Path) -> Clip:
    """They are in metres, with y up."""

    def check(heading: list[str], rows: Array) -> None:
        if rows.shape[1] != 3 * _POINTS:
            raise InputError(f"{path}: its rows have {rows.shape[1]} numbers, not {3 * _POINTS}; {_FORMATS}")

    points = read_numbers(path, 1000, MOST_FRAMES, check).reshape(-1, _POINTS, 3)[..., [2, 0, 1]]
    order = right_then_left(points[:, _HIPS], path)
    return Clip(points[:, _HIPS][:, order], points[:, _TOES][:, order], _RATE)


def _span(path: Path, frames: str | None, rows: int) -> slice:
    match = re.fullmatch(r"\s*(\d{0,9})\s*:\s*(\d{0,9})\s*", frames or ":")
    if not match:
        raise InputError(f'--frames "{frames}": write the first and the last row as A:B, such as 420:480')
    first, last = int(match[1] or 0), int(match[2] or rows - 1)
    if last > rows or min(last, rows - 1) - first < _FEWEST_ROWS:
        raise InputError(f"{path}: frames {first}:{last}: choose {_FEWEST_ROWS} or more rows between 0 and {rows - 1}")
    return slice(first, last + 1)
