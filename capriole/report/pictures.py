"""A motion as a video, an animated GIF, or one still with several exposures. None has a caption."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter1d

from capriole.report.camera import Camera, Exposure, screen_axes
from capriole.report.recording import Recording, planned_recording
from capriole.report.stage import outline, stage_of
from capriole.report.style import Style
from capriole_common.atomic import atomic_write
from capriole_common.conventions import Array
from capriole_common.errors import InputError
from robots.description import robot_from_record
from robots.robot import Robot
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory

_SIZES = {".mp4": (1280, 720), ".gif": (560, 400), ".png": (2000, 800)}
_FPS = {".mp4": 50, ".gif": 25}
_GIF_SPEED, _GIF_FRAMES = 1 / 3, 250  # by default: slow motion, unless that takes more frames
_GIF_PIXELS = 2**28  # in all its frames, which are held in memory
_AFTER = 0.3  # s of a run that are shown past the plan's end
# In leg lengths: round the robot in a picture; of ground round its path; and the longest path for a fixed camera.
_BORDER, _GROUND, _FIXED = 0.25, 1.0, 4.0
_STEADYING = 0.3  # s over which a moving camera's path is smoothed
_EXPOSURES = 6  # by default, at most
_ON_THE_SPOT = 1.0  # of its own lengths: a robot that crosses less of a still has its exposures set side by side
_FAINTEST = 0.6  # the share of white in the first exposure


def write_picture(
    trajectory: Trajectory, runs: list[Recording], path: Path, style: Style, status: Callable[[str, float], None]
) -> None:
    """Of the first run if there is one, or else of the plan."""
    ending, robot = path.suffix.lower(), robot_from_record(trajectory.meta["robot"])
    terrain, size = terrain_from_record(trajectory.meta["motion"]["terrain"]), style.size or _SIZES[ending]
    recording, axes = runs[0] if runs else planned_recording(trajectory), screen_axes(style.view)
    end = min(recording.t[-1], trajectory.duration + _AFTER)
    if ending == ".png":
        bodies = np.ptp(recording.q[:, :3] @ axes[:, 0]) / np.ptp(outline(robot, recording.q[:1]) @ axes[:, 0])
        apart = terrain.is_flat and bodies < _ON_THE_SPOT
        count = style.exposures or (_EXPOSURES if apart else int(np.clip(2 + 1.5 * bodies, 3, _EXPOSURES)))
        shown = recording.at(_telling_times(recording, end, count, robot.leg_length))
        shown = _side_by_side(shown, robot, axes[:, 0]) if apart else shown
    else:
        shown = recording.at(_frame_times(end, ending, style.speed, size))
    centres, height = _framing(shown, robot, axes, size, following=ending != ".png")
    stage = stage_of(robot, terrain, [shown], bool(trajectory.contact.any()), _GROUND)
    forces = shown.force if style.forces and shown.force is not None else [None] * len(shown.t)
    camera = Camera(robot, stage, size, style.view, height)

    def frames() -> Iterator[Image.Image]:
        for time, centre, q, force in zip(shown.t, centres, shown.q, forces, strict=True):
            status(f"drawing {time:.2f} of {end:.2f} s", time / end)
            yield camera.picture(centre, [Exposure(q, force)])

    with camera.ready(), atomic_write(path) as stream:
        if ending == ".png":
            fading = np.linspace(0, _FAINTEST, len(shown.t))[::-1]
            camera.picture(centres[0], [*map(Exposure, shown.q, forces, fading)]).save(stream, "PNG")
        elif ending == ".gif":
            _encode_gif(list(frames()), stream)
        else:
            _encode_mp4(frames(), size, stream)


def _frame_times(end: float, ending: str, speed: float | None, size: tuple[int, int]) -> Array:
    usual = max(_GIF_SPEED, end * _FPS[ending] / _GIF_FRAMES) if ending == ".gif" else 1.0
    times = np.arange(0, end + 1e-9, (speed or usual) / _FPS[ending])
    if ending == ".gif" and len(times) * size[0] * size[1] > _GIF_PIXELS:
        raise InputError(f"{len(times)} frames of {size[0]}x{size[1]} are too much for a GIF; write an .mp4")
    if ending == ".mp4" and (size[0] % 2 or size[1] % 2):
        raise InputError(f"size is {size[0]}x{size[1]}; give an MP4 an even width and height")
    return times


def _telling_times(recording: Recording, end: float, count: int, leg_length: float) -> Array:
    """Evenly spaced in how far the trunk has moved and turned, so that no two show it waiting. One is the middle."""
    t, v = recording.t[recording.t <= end], recording.v[recording.t <= end]
    pace = np.linalg.norm(v[:, :3], axis=1) + 0.5 * leg_length * np.linalg.norm(v[:, 3:6], axis=1) + 1e-6
    way = np.cumsum(pace * np.gradient(t))
    return np.asarray(np.interp(np.linspace(way[0], way[-1], count) if count > 1 else [way[-1] / 2], way, t))


def _side_by_side(shown: Recording, robot: Robot, right: Array) -> Recording:
    """Exposures of a motion on the spot would hide one another."""
    across = outline(robot, shown.q) @ right
    steps = across[:-1].max(axis=1) - across[1:].min(axis=1) + _BORDER * robot.leg_length
    return replace(shown, q=shown.q + np.outer(np.cumsum([0, *steps]), np.pad(right, (0, 16))))


def _framing(
    shown: Recording, robot: Robot, axes: Array, size: tuple[int, int], following: bool
) -> tuple[Array, float]:
    """The point that the camera looks at in each frame, and the height of its view, in metres."""
    path = np.zeros((len(shown.t), 3))
    if following and np.ptp(shown.q[:, :2], axis=0).max() > _FIXED * robot.leg_length:
        path = gaussian_filter1d(shown.q[:, :3], _STEADYING / (shown.t[1] - shown.t[0]), axis=0, mode="nearest")
    seen = ((outline(robot, shown.q) - path[:, None]) @ axes).reshape(-1, 3)
    spans = np.ptp(seen[:, :2], axis=0) + 2 * _BORDER * robot.leg_length
    return path + axes @ (seen.min(axis=0) + seen.max(axis=0)) / 2, float((spans / size).max() * size[1])


def _encode_gif(frames: list[Image.Image], stream: IO[bytes]) -> None:
    palette = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[:: len(frames) // 12 + 1]]))
    palette = palette.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(stream, "GIF", save_all=True, append_images=rest, duration=1000 // _FPS[".gif"], loop=0)


def _encode_mp4(frames: Iterable[Image.Image], size: tuple[int, int], stream: IO[bytes]) -> None:
    """H.264 in the pixel format that browsers and conference sites play."""
    import av  # slow to import

    with av.open(stream, "w", format="mp4") as video:
        track = video.add_stream("libx264", _FPS[".mp4"], {"crf": "18", "preset": "fast"})
        track.width, track.height, track.pix_fmt = *size, "yuv420p"
        for frame in frames:
            video.mux(track.encode(av.VideoFrame.from_image(frame)))
        video.mux(track.encode())
