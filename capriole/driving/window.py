"""MuJoCo's viewer on a session, at the pace of the wall's clock."""

import os
import textwrap
import threading
import time
import warnings
from collections import deque
from typing import Any, Self

import glfw
import mujoco
import mujoco.viewer
import numpy as np

from capriole.driving.controls import Controls
from capriole.driving.session import TICK, Session, Task
from capriole_common import rotations

_FRAME_TICKS = 10
_NEWS_LASTS = 5.0  # s
_MARKS, _SPACING = 6, 0.5  # on each side of the robot, and m between them
_ROBOT, _TRUNK, _GROUND = (0.2, 0.22, 0.25, 1), (0.93, 0.5, 0.13, 1), (0.72, 0.76, 0.8, 1)
_MARK, _SHADOW = (0.4, 0.45, 0.52, 1), (0, 0, 0, 0.15)
_PLAIN_GREY = (0.5, 0.5, 0.5, 1)  # MuJoCo's default, which a model's own colours are not


def why_no_window() -> str | None:
    """The viewer would end the whole process if it could not open one, so this tries first."""
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return "there is no display"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if not glfw.init():
            return "the display cannot be opened"
        glfw.window_hint(glfw.VISIBLE, False)
        trial = glfw.create_window(8, 8, "", None, None)
        glfw.default_window_hints()
    if not trial:
        return "the display has no OpenGL (apt install libgl1 libgl1-mesa-dri)"
    glfw.destroy_window(trial)
    return None


class Window:
    def __init__(self, session: Session, size: float) -> None:
        """`size` is the robot's leg length."""
        self._session, self._size, self._keys = session, size, deque[int]()
        self.controls = Controls(session)
        self._model, self._data = model, data = session.robot.plant.model, session.robot.plant.data
        self._trunk = int(model.jnt_bodyid[0])
        self._is_robot = model.body_rootid[model.geom_bodyid] == self._trunk
        self._paint()
        earlier = set(threading.enumerate())
        self._viewer = mujoco.viewer.launch_passive(
            model, data, key_callback=self._keys.append, show_left_ui=False, show_right_ui=False
        )
        self._threads = set(threading.enumerate()) - earlier
        camera = self._viewer.cam
        camera.distance, camera.elevation, camera.azimuth = 5 * size, -25, self._heading() + 50
        self._options = self._viewer.opt.flags.copy(), self._viewer.opt.geomgroup.copy()
        self._due = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._viewer.close()
        for thread in self._threads:  # or it would still be drawing while Python shuts GLFW down
            thread.join(5)

    def _paint(self) -> None:
        model = self._model
        plain = (model.geom_rgba == _PLAIN_GREY).all(axis=1) & (model.geom_matid < 0)
        model.geom_rgba[plain] = np.where(self._is_robot[plain, None], _ROBOT, _GROUND)
        model.geom_rgba[plain & (model.geom_bodyid == self._trunk)] = _TRUNK
        model.stat.extent = 5 * self._size  # a terrain's would clip the robot away
        if not model.nlight:
            model.vis.headlight.ambient, model.vis.headlight.diffuse = [0.65] * 3, [0.6] * 3

    def _heading(self) -> float:
        nose = rotations.matrix(self._session.robot.plant.state()[0][3:7])[:, 0]
        return float(np.degrees(np.arctan2(nose[1], nose[0])))

    def drive(self) -> Task:
        """By the keys and the gamepad, for ever."""
        while True:
            self.controls.advance()
            yield

    def show(self, task: Task, by_keys: bool = False) -> None:
        """Until it is done, or the window is closed."""
        for _ in task:
            self._session.step()
            if self._session.robot.time_us % round(1e6 * TICK * _FRAME_TICKS):
                continue
            while self._keys:
                key = self._keys.popleft()
                if by_keys or key == glfw.KEY_Q:
                    self.controls.press(key)
            if self.controls.quit or not self._viewer.is_running():
                return
            if by_keys:
                self.controls.take_gamepad(_gamepad())
            self._draw()
            self._due = max(self._due + TICK * _FRAME_TICKS, time.monotonic() - 0.1)
            time.sleep(max(self._due - time.monotonic(), 0))

    def _draw(self) -> None:
        viewer, session = self._viewer, self._session
        with viewer.lock():
            viewer.opt.flags[:], viewer.opt.geomgroup[:] = self._options  # which the viewer toggles with our keys
            viewer.cam.lookat[:] += 0.1 * (self._data.qpos[:3] - viewer.cam.lookat)
            self._mark_ground(viewer.user_scn)
            self._add_bones(viewer.user_scn)
        _, v = session.robot.plant.state()
        rows = zip(("forward", "left", "turn"), session.steering, v[[0, 1, 5]], ("m/s", "m/s", "rad/s"), strict=True)
        speeds = [(name, f"{asked:+.1f} asked, {speed:+.1f} {unit}") for name, asked, speed, unit in rows]
        corners, state = mujoco.mjtGridPos, [("in simulation", session.runtime.mode.name), *speeds]
        panels = [(corners.mjGRID_TOPLEFT, self.controls.legend()), (corners.mjGRID_TOPRIGHT, state)]
        if session.time - session.said_at < _NEWS_LASTS:
            panels.append((corners.mjGRID_BOTTOMLEFT, [(textwrap.fill(session.last_said, 80), "")]))
        viewer.set_texts([(None, corner, *map("\n".join, zip(*lines, strict=True))) for corner, lines in panels])
        viewer.sync(state_only=True)

    def _mark_ground(self, scene: Any) -> None:
        """On a bare floor neither speed nor height could be seen, so it gets dots and the trunk a shadow."""
        trunk, scene.ngeom = self._data.qpos[:3], 0
        steps, centre = np.arange(-_MARKS, _MARKS + 1), np.round(trunk[:2] / _SPACING)
        for x in _SPACING * (centre[0] + steps):
            for y in _SPACING * (centre[1] + steps):
                self._add_disc(scene, np.array([x, y, trunk[2] + 2]), 0.02, _MARK)
        if not self._model.nlight:
            self._add_disc(scene, trunk.copy(), 0.5 * self._size, _SHADOW)

    def _add_bones(self, scene: Any) -> None:
        """A model's shapes for collision leave out its hips and the ends of its shanks, and show no front."""
        model, data = self._model, self._data
        if (model.geom_type[self._is_robot] == mujoco.mjtGeom.mjGEOM_MESH).any():
            return
        links = np.flatnonzero(model.body_rootid == self._trunk)[1:]
        feet = np.flatnonzero(self._is_robot & (model.geom_type == mujoco.mjtGeom.mjGEOM_SPHERE))
        hips = data.xpos[links[model.body_parentid[links] == self._trunk]]
        ahead = data.xmat[self._trunk, ::3]
        nose = data.xpos[self._trunk] + ((hips - data.xpos[self._trunk]) @ ahead).max() * ahead
        bones = [(data.xpos[model.body_parentid[link]], data.xpos[link], 0.03) for link in links]
        bones += [(data.xpos[model.geom_bodyid[foot]], data.geom_xpos[foot], 0.022) for foot in feet]
        for start, end, radius in [*bones, (nose, nose + 0.02 * self._size * ahead, 0.09)]:
            geom = _new_geom(scene, start, np.zeros(3), _ROBOT)
            mujoco.mjv_connector(geom, mujoco.mjtGeom.mjGEOM_CAPSULE, radius * self._size, start, end)

    def _add_disc(self, scene: Any, above: Any, radius: float, colour: tuple[float, ...]) -> None:
        hit, down = np.zeros(1, np.int32), np.array([0.0, 0, -1])
        while (drop := mujoco.mj_ray(self._model, self._data, above, down, None, True, -1, hit)) >= 0:
            above[2] -= drop + 1e-3
            if not self._is_robot[hit[0]]:
                _new_geom(scene, above, np.array([radius, 0.003, 0]), colour)
                return


def _new_geom(scene: Any, place: Any, size: Any, colour: tuple[float, ...]) -> Any:
    """An upright cylinder, for the eye alone."""
    geom, shape = scene.geoms[scene.ngeom], mujoco.mjtGeom.mjGEOM_CYLINDER
    mujoco.mjv_initGeom(geom, shape, size, place, np.eye(3).ravel(), np.array(colour, np.float32))
    scene.ngeom += 1
    return geom


def _gamepad() -> Any:
    pads = (number for number in range(glfw.JOYSTICK_LAST + 1) if glfw.joystick_is_gamepad(number))
    return next(map(glfw.get_gamepad_state, pads), None)
