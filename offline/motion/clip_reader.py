"""Read a clip, whichever format it is in: BVH, a robot's JSON, CSV or `.npz`, or the AI4Animation dog's points."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from capriole_common.readers.bvh import parse_bvh
from capriole_common.readers.formats import ARCHIVE, format_of_file
from capriole_common.readers.number_table import parse_table, read_numbers
from capriole_common.readers.text import read_text
from offline.motion.clip import MOST_FRAMES, Clip, ClipFile, right_then_left
from offline.motion.clip_formats import Frames, csv_frames, json_frames, npz_frames
from offline.motion.clip_names import joint_columns
from offline.motion.robot_clip import robot_clip
from offline.motion.skeleton_clip import skeleton_clip
from robots.robot import Robot

_FEWEST_ROWS, _MOST_COLUMNS = 12, 1000
_POINTS, _RATE = 27, 60.0
_HIPS, _TOES = [6, 11, 16, 20], [10, 15, 19, 23]
_FASTEST = 100.0  # hips' heights a second: a trunk that moves faster has been put somewhere else
_FORMATS = "a clip is BVH, the JSON of motion_imitation or AMP, CSV or .npz with named joints, or rows of 27 points"


def read_clip(file: ClipFile, robot: Robot) -> Clip:
    """The format is told from the content."""
    path, is_archive = file.path, format_of_file(file.path) == ARCHIVE
    text = "" if is_archive or path.suffix.lower() == ".npy" else read_text(path, wanted=_FORMATS)
    is_bvh = path.suffix.lower() == ".bvh" or re.match(r"\s*+HIERARCHY\s", text, re.IGNORECASE)
    if (file.feet or file.hips) and not is_bvh:
        raise InputError(f"{path}: only a BVH file has joints to name; leave out --feet and --hips")
    frames = None if is_bvh else npz_frames(path) if is_archive else _text_frames(text, path)
    if frames:
        clip = robot_clip(frames, file, robot)
    elif file.robot:
        raise InputError(f"{path}: it is not a clip of a robot's joints; leave out --mocap-robot")
    else:
        clip = skeleton_clip(parse_bvh(text, path, MOST_FRAMES), file) if is_bvh else _points_clip(path)
    span = _unbroken(clip, _span(path, file.frames, len(clip.hips)), path)
    return replace(clip, hips=clip.hips[span], toes=clip.toes[span], times=clip.times[span])


def _text_frames(text: str, path: Path) -> Frames | None:
    """None for rows of points."""
    if path.suffix.lower() == ".json" or re.match(r"\s*+\{", text) or '"Frames"' in text:
        return json_frames(text, path)
    if path.suffix.lower() == ".npy":
        return None
    table = parse_table(text, path, (MOST_FRAMES, _MOST_COLUMNS))
    width = len(table.rows[0][1])
    if len(table.heading) < width or (width == 3 * _POINTS and not joint_columns(table.heading)):
        return None
    if not table.whole:
        raise InputError(f"{path}: it is past the limit of {MOST_FRAMES} rows or {_MOST_COLUMNS} columns; crop it")
    return csv_frames(table)


def _points_clip(path: Path) -> Clip:
    """They are in metres, with y up."""

    def check(heading: list[str], rows: Array) -> None:
        if rows.shape[1] != 3 * _POINTS:
            raise InputError(
                f"{path}: its rows have {rows.shape[1]} numbers, and no header that names each; for a robot's clip, "
                f"add one such as t, x, y, z, qx, qy, qz, qw, FR_hip, FR_thigh, FR_calf, …; {_FORMATS}"
            )

    points = read_numbers(path, _MOST_COLUMNS, MOST_FRAMES, check).reshape(-1, _POINTS, 3)[..., [2, 0, 1]]
    order = right_then_left(points[:, _HIPS], path)
    return Clip(points[:, _HIPS][:, order], points[:, _TOES][:, order], np.arange(len(points)) / _RATE)


def _unbroken(clip: Clip, span: slice, path: Path) -> slice:
    """A recording often runs on into its own start, or into the next episode."""
    hips, size = clip.hips[span].mean(axis=1), np.median(np.linalg.norm(clip.hips - clip.toes, axis=2))
    leaps = np.linalg.norm(np.diff(hips, axis=0), axis=1) > size * np.maximum(_FASTEST * np.diff(clip.times[span]), 1)
    if not leaps.any():
        return span
    last = span.start + int(leaps.argmax())
    warn(f"{path}: the trunk leaps to another place after frame {last}, so the clip ends there")
    return slice(span.start, last + 1)


def _span(path: Path, frames: str | None, rows: int) -> slice:
    match = re.fullmatch(r"\s*(\d{0,9})\s*:\s*(\d{0,9})\s*", frames or ":")
    if not match:
        raise InputError(f'--frames "{frames}": write the first and the last row as A:B, such as 420:480')
    first, last = int(match[1] or 0), int(match[2] or rows - 1)
    if last > rows or min(last, rows - 1) - first < _FEWEST_ROWS:
        raise InputError(f"{path}: frames {first}:{last}: choose {_FEWEST_ROWS} or more rows between 0 and {rows - 1}")
    return slice(first, last + 1)
