"""The motion as an animated GIF. Matplotlib draws it in software, so it needs no display or GPU."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from capriole.report import solids
from capriole.report.body import body_of, link_poses
from capriole.report.recording import Recording, planned_recording
from capriole.report.stage import stage_of
from capriole_common.atomic import atomic_write
from capriole_common.conventions import Array
from robots.description import robot_from_record
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory

_FRAME_MS, _SLOW_MOTION, _MOST_FRAMES = 40, 3.0, 250
_AFTER = 0.3  # s of a run that are shown past the plan's end
_PIXELS, _OVERSAMPLING = (560, 400), 2
_AZIMUTH, _ELEVATION = np.radians(-62), np.radians(17)
_TOWARDS_EYE = np.array(
    [np.cos(_AZIMUTH) * np.cos(_ELEVATION), np.sin(_AZIMUTH) * np.cos(_ELEVATION), np.sin(_ELEVATION)]
)
_RIGHT = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
_SCREEN = np.column_stack([_RIGHT, np.cross(_TOWARDS_EYE, _RIGHT)])
_LIGHT = np.array([0.2, -0.5, 0.84])


def write_gif(trajectory: Trajectory, runs: list[Recording], path: Path, status: Callable[[str, float], None]) -> None:
    """The first run if there is one, or else the plan, in slow motion."""
    robot, terrain = (
        robot_from_record(trajectory.meta["robot"]),
        terrain_from_record(trajectory.meta["motion"]["terrain"]),
    )
    plan, grounded = planned_recording(trajectory), bool(trajectory.contact.any())
    recording, stage = runs[0] if runs else plan, stage_of(robot, terrain, [plan, *runs[:1]], grounded)
    body, arrows = body_of(robot), solids.forces(robot, recording)
    end = min(recording.t[-1], trajectory.duration + _AFTER)
    step = max(_FRAME_MS / 1000 / _SLOW_MOTION, end / _MOST_FRAMES)

    figure = Figure((_PIXELS[0] / 100, _PIXELS[1] / 100), dpi=100 * _OVERSAMPLING)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    ground, shadow, machine = layers = [PolyCollection([], linewidths=0, antialiased=False) for _ in range(3)]
    for layer in layers:
        axes.add_collection(layer)
    if stage.patches:
        triangles = np.vstack([mesh.vertices[mesh.triangles] for mesh, _ in stage.patches])
        colours = to_rgba_array([colour for _, colours in stage.patches for colour in colours])
        _paint(
            ground,
            triangles,
            colours,
            0.15,
            order=np.argsort(np.cross(*np.diff(triangles, axis=1).transpose(1, 0, 2))[:, 2] > 1e-12, kind="stable"),
        )
    caption = figure.text(0.02, 0.96, "", va="top", color="#495057", fontsize=10, parse_math=False)
    extent = np.abs(_SCREEN).T @ stage.view
    half = np.array(_PIXELS) * (extent / _PIXELS).max() * 0.5

    shades = to_rgba_array([solids.COLOURS[part] for part in (*(p.part for p in body), *(a.part for a in arrows))])
    frames = []
    for time in np.arange(0, end + step / 2, step):
        status(f"drawing {time:.2f} of {end:.2f} s", time / end)
        frame = int(np.abs(recording.t - time).argmin())
        poses = link_poses(robot, recording.q[frame])
        pieces = [piece.mesh.moved(poses[piece.link])[piece.mesh.triangles] for piece in body]
        parts = [*map(_facing, pieces), *(_facing(a.mesh.moved(a.placement[frame])[a.mesh.triangles]) for a in arrows)]
        _paint(
            machine,
            np.vstack(parts),
            np.repeat(shades, [len(part) for part in parts], axis=0),
            0.5,
        )
        if grounded:
            cast = np.vstack([_facing(piece, np.array([0, 0, 1])) for piece in pieces])
            cast[..., 2] = terrain.height(cast)
            shadow.set(verts=cast[~terrain.is_gap(cast).any(axis=1)] @ _SCREEN, facecolor="#b9c0c8")
        centre = (stage.window(recording.q[frame, :3]) + stage.view / 2) @ _SCREEN
        axes.set(xlim=centre[0] + half[0] * np.array([-1, 1]), ylim=centre[1] + half[1] * np.array([-1, 1]))
        source = "plan" if recording is plan else "estimate, from a log" if recording.force is None else "in simulation"
        caption.set_text(f"{trajectory.name[:30]}, {source}, {step * 1000 / _FRAME_MS:.2g}× speed    {time:.2f} s")
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").reduce(_OVERSAMPLING))

    palette = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[:: len(frames) // 12 + 1]]))
    palette = palette.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    with atomic_write(path) as stream:
        first.save(stream, "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)


def _facing(triangles: Array, eye: Array = _TOWARDS_EYE) -> Array:
    """Those of a closed surface that face the eye, whichever way it is wound."""
    normal = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    volume = (normal * (triangles[:, 0] - triangles[:1, 0])).sum()
    return triangles[volume * (normal @ eye) > 0]


def _paint(
    layer: PolyCollection, triangles: Array, colours: Array, contrast: float, order: Array | None = None
) -> None:
    """Shade the triangles, and draw them in this order or else from the farthest to the nearest."""
    normal = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    light = np.abs(normal @ _LIGHT) / np.maximum(np.linalg.norm(normal, axis=1), 1e-12)
    shaded = colours[:, :3] * (1 - contrast * (1 - light))[:, None]
    order = np.argsort(triangles.mean(axis=1) @ _TOWARDS_EYE) if order is None else order
    layer.set(verts=triangles[order] @ _SCREEN, facecolor=shaded[order])
