"""Render a robot on its ground with MuJoCo. EGL needs no display, and with Mesa no GPU."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import mujoco
import numpy as np
from PIL import Image

from capriole.report import scenery
from capriole.report.stage import Stage
from capriole_common.conventions import Array
from capriole_common.errors import InputError
from robots.robot import Robot

_MOST_GEOMS, _TRIANGLES = 10_000, 40_000  # in a picture; of one robot
_FINEST = 4096  # pixels on a side, up to which a picture is drawn at twice its size, for smooth edges
_FORCE = (0.88, 0.19, 0.19, 1)


class Exposure(NamedTuple):
    q: Array
    force: Array | None = None  # 4 × 3, to draw as arrows
    fading: float = 0.0  # the share of white in its colours


def screen_axes(view: tuple[float, float]) -> Array:
    """The directions of right, up and towards the eye, as columns."""
    azimuth, elevation = np.radians(view)
    eye = np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    return np.column_stack([right, np.cross(eye, right), eye])


class Camera:
    """It has no perspective, so that lengths can be compared across a picture. `height` is the metres that it shows."""

    def __init__(
        self, robot: Robot, stage: Stage, size: tuple[int, int], view: tuple[float, float], height: float
    ) -> None:
        self._robot, self._height, self._fineness = robot, height, 2 if 2 * max(size) <= _FINEST else 1
        self._frame = mujoco.MjrRect(0, 0, *(self._fineness * side for side in size))
        spec = scenery.lit_spec(robot, 0.6 * height * np.hypot(*size) / size[1], _TRIANGLES)
        for colour, triangles in stage.by_colour().items():
            scenery.add_surface(spec, spec.worldbody, triangles, colour)
        white = {"rgb1": [1, 1, 1], "rgb2": [1, 1, 1], "width": 8, "height": 48}
        spec.add_texture(type=mujoco.mjtTexture.mjTEXTURE_SKYBOX, builtin=mujoco.mjtBuiltin.mjBUILTIN_FLAT, **white)
        settings = spec.visual.global_
        settings.offwidth, settings.offheight = self._frame.width, self._frame.height
        settings.orthographic = True
        spec.visual.quality.offsamples, spec.visual.quality.shadowsize = 0, 2048 * (1 + (max(size) > 1500))
        self._model = spec.compile()
        self._data, self._scene = mujoco.MjData(self._model), mujoco.MjvScene(self._model, _MOST_GEOMS)
        self._eye = mujoco.MjvCamera()
        self._eye.azimuth, self._eye.elevation = view[0] + 180, -view[1]
        self._eye.distance, self._eye.orthographic = 10 * self._model.stat.extent, True

    @contextmanager
    def ready(self) -> Iterator[None]:
        """Pictures are taken within this."""
        try:
            from mujoco.egl import GLContext

            screen = GLContext(self._frame.width, self._frame.height)
            screen.make_current()
        except (ImportError, AttributeError, RuntimeError) as error:
            raise InputError(
                f"a picture needs OpenGL through EGL ({error}); run `apt install libegl1 libgl1-mesa-dri libopengl0`"
            ) from None
        self._context = mujoco.MjrContext(self._model, mujoco.mjtFontScale.mjFONTSCALE_50)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        try:
            yield
        finally:
            self._context.free()
            screen.free()

    def picture(self, centre: Array, exposures: Sequence[Exposure]) -> Image.Image:
        model, data, scene, options = self._model, self._data, self._scene, mujoco.MjvOption()
        self._eye.lookat[:] = data.mocap_pos[scenery.SUN] = centre
        mujoco.mj_forward(model, data)
        model.geom_group[:], options.geomgroup[:2] = model.geom_bodyid > 0, (1, 0)
        mujoco.mjv_updateScene(model, data, options, None, self._eye, mujoco.mjtCatBit.mjCAT_ALL, scene)
        for eye in scene.camera:
            eye.frustum_bottom, eye.frustum_top = -self._height / 2, self._height / 2
        options.geomgroup[:2] = 0, 1
        for q, force, fading in exposures:
            scenery.pose_robot(data, self._robot, q)
            mujoco.mj_kinematics(model, data)
            first = scene.ngeom
            mujoco.mjv_addGeoms(model, data, options, mujoco.MjvPerturb(), mujoco.mjtCatBit.mjCAT_ALL, scene)
            for index in range(first, scene.ngeom):
                scene.geoms[index].rgba[:] += fading * (1 - scene.geoms[index].rgba)
            if force is not None:
                self._add_arrows(scene, self._robot.leg_points(q)[:, 3], force)
        pixels = np.empty((self._frame.height, self._frame.width, 3), np.uint8)
        mujoco.mjr_render(self._frame, scene, self._context)
        mujoco.mjr_readPixels(pixels, None, self._frame, self._context)
        return Image.fromarray(pixels[::-1]).reduce(self._fineness)

    def _add_arrows(self, scene: Any, feet: Array, force: Array) -> None:
        """The robot's weight is half a leg long. MuJoCo draws an arrow at half the length that it is given."""
        size, arrow = self._robot.leg_length, mujoco.mjtGeom.mjGEOM_ARROW
        for foot, span in zip(feet, force / self._robot.units.force * size, strict=True):
            if span.any():
                geom, scene.ngeom = scene.geoms[scene.ngeom], scene.ngeom + 1
                mujoco.mjv_initGeom(geom, arrow, np.zeros(3), foot, np.eye(3).ravel(), np.array(_FORCE, np.float32))
                mujoco.mjv_connector(geom, arrow, 0.016 * size, foot, foot + span)
