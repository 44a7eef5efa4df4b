"""Read a BVH (Biovision Hierarchy) file: a tree of joints, and a row of their channels for each frame."""

import math
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NoReturn

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.text import numbered_lines

MOST_JOINTS = 300
_MOST_POINTS = 2_000_000  # joints × frames
_MOST_WORDS = 100 * MOST_JOINTS  # of the hierarchy
_MOTION = re.compile(r"MOTION\s++Frames\s*+:\s*+(\d{1,9})\s++Frame\s++Time\s*+:\s*+(\S+)", re.IGNORECASE)
_WORD = re.compile(r"(?:ROOT|JOINT)[ \t]++[^\n{]+|End[ \t]++Site|[{}]|[^\s{}]+", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Animation:
    """A joint comes after its parent. The end site of the joint NAME is a joint too, called NAME_end."""

    names: list[str]
    parents: list[int]  # −1 for a root
    points: Array  # frames × joints × 3, in the file's own axes and unit
    rate: float  # Hz


@dataclass(frozen=True)
class _Joint:
    name: str
    parent: int
    offset: list[float]
    channels: list[str]


def parse_bvh(text: str, path: Path, most_frames: int) -> Animation:
    motion = _MOTION.search(text)
    if not motion:
        raise InputError(f"{path}: it lacks the lines MOTION, `Frames: N` and `Frame Time: T`; export it again")
    joints, frames = _hierarchy(text[: motion.start()], path), int(motion[1])
    first = text.count("\n", 0, motion.end()) + 1
    step = _number(motion[2], path, first)
    if not 1e-4 <= step <= 1:
        raise InputError(f"{path}: line {first}: the Frame Time is {step:g}; give it in seconds, from 0.0001 to 1")
    most_frames = min(most_frames, _MOST_POINTS // len(joints))
    lines = list(islice(numbered_lines(text[motion.end() :], first=first), most_frames + 1))
    if max(frames, len(lines)) > most_frames:
        raise InputError(f"{path}: it is past the limit of {most_frames} frames; export a part of it")
    if len(lines) != frames or not frames:
        raise InputError(f"{path}: it says `Frames: {frames}` and has {len(lines)} rows; export it again")
    rows = np.empty((frames, sum(len(joint.channels) for joint in joints)))
    for row, (number, line) in zip(rows, lines, strict=True):
        if len(words := line.split(maxsplit=len(row))) != len(row):
            count = len(words) if len(words) < len(row) else "too many"
            raise InputError(f"{path}: line {number} has {count} values for {len(row)} channels; export it again")
        row[:] = [_number(word, path, number) for word in words]
    return Animation([j.name for j in joints], [j.parent for j in joints], _points(joints, rows), 1 / step)


def _number(word: str, path: Path, line: int) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e9:
        raise InputError(f'{path}: line {line}: "{word[:30]}" is not a usable number; write it with a decimal point')
    return value


def _hierarchy(text: str, path: Path) -> list[_Joint]:
    words = islice(((n, word[0]) for n, line in numbered_lines(text) for word in _WORD.finditer(line)), _MOST_WORDS)
    joints: list[_Joint] = []
    opened, line = [-1], 1

    def fail(problem: str) -> NoReturn:
        raise InputError(f"{path}: line {line}: {problem}")

    def take(count: int) -> list[str]:
        return [next(words, (0, ""))[1] for _ in range(count)]

    for line, word in words:
        key, *rest = word.split(maxsplit=1)
        if key.upper() in ("ROOT", "JOINT", "END") and rest and (joints or key.upper() == "ROOT"):
            if [part.upper() for part in take(2)] != ["{", "OFFSET"]:
                fail(f"{word[:40].strip()} must be followed by {{ and its OFFSET; export the file again")
            name = f"{joints[opened[-1]].name}_end" if key.upper() == "END" else rest[0].strip()
            joints.append(_Joint(name, opened[-1], [_number(part, path, line + 2) for part in take(3)], []))
            opened.append(len(joints) - 1)
            if len(joints) > MOST_JOINTS:
                fail(f"it is past the limit of {MOST_JOINTS} joints; export the trunk and the legs alone")
        elif key.upper() == "CHANNELS" and opened[-1] == len(joints) - 1 >= 0 and not joints[-1].channels:
            joints[-1].channels.extend(part.lower() for part in take(min(int(_number(take(1)[0], path, line)), 9)))
            if not all(re.fullmatch("[xyz](position|rotation)", channel) for channel in joints[-1].channels):
                fail("CHANNELS must give their number, and then names such as Xposition or Zrotation; correct it")
        elif key == "}" and len(opened) > 1:
            opened.pop()
        elif key.upper() != "HIERARCHY":
            fail(f'"{word[:30]}" does not belong here in a BVH file; remove it, or export the file again')
    if len(opened) > 1 or not joints:
        fail("the hierarchy is not complete; close each joint with }")
    return joints


def _points(joints: list[_Joint], rows: Array) -> Array:
    """A position channel takes the place of the offset. Rotations are in degrees, each about the axes so far."""
    points, turns = np.zeros((len(joints) + 1, len(rows), 3)), np.zeros((len(joints) + 1, len(rows), 4))
    turns[-1, :, 3], columns = 1, iter(rows.T)
    for index, joint in enumerate(joints):
        offset, turns[index] = np.tile(joint.offset, (len(rows), 1)), turns[joint.parent]
        for channel, values in zip(joint.channels, columns, strict=False):
            axis = "xyz".index(channel[0])
            if channel.endswith("position"):
                offset[:, axis] = values
            else:
                turn = rotations.exp(np.outer(np.radians(values), np.eye(3)[axis]))
                turns[index] = rotations.multiply(turns[index], turn)
        points[index] = points[joint.parent] + rotations.to_world(turns[joint.parent], offset)
    return points[:-1].swapaxes(0, 1)
