"""MuJoCo's viewer on a session, at the pace of the wall's clock."""

import os
import textwrap
import threading
import time
import warnings
from collections import deque
from itertools import product
from typing import Any, Self

import glfw
import mujoco
import mujoco.viewer
import numpy as np

from capriole.driving.controls import Controls
from capriole.driving.session import TICK, Session, Task
from capriole.report import scenery
from capriole_common import rotations
from robots.robot import Robot

_FRAME_TICKS = 10
_TRIANGLES, _SHADOW_PIXELS = 12_000, 1024  # few enough for a computer with no GPU
_NEWS_LASTS = 5.0  # s
_MARKS, _SPACING = 6, 0.5  # on each side of the robot, and m between them
_GROUND, _MARK = (0.72, 0.76, 0.8, 1), (0.4, 0.45, 0.52, 1)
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
    """It shows a model of its own, in which the robot has its meshes and not its shapes for collision."""

    def __init__(self, session: Session, robot: Robot) -> None:
        self._session, self._robot, self._keys = session, robot, deque[int]()
        self.controls, size, plant = Controls(session), robot.leg_length, session.robot.plant
        self._others = np.flatnonzero(plant.model.body_rootid != plant.model.jnt_bodyid[0])  # bodies of the scene
        spec = scenery.lit_spec(robot, 5 * size, _TRIANGLES)
        spec.visual.quality.shadowsize = _SHADOW_PIXELS
        for body in self._others.tolist():
            _copy_geoms(plant.model, body, spec)
        self._model = model = spec.compile()
        self._data = data = mujoco.MjData(model)
        self._follow_plant()
        earlier = set(threading.enumerate())
        self._viewer = mujoco.viewer.launch_passive(
            model, data, key_callback=self._keys.append, show_left_ui=False, show_right_ui=False
        )
        self._threads = set(threading.enumerate()) - earlier
        camera = self._viewer.cam
        camera.lookat[:] = data.mocap_pos[0]
        camera.distance, camera.elevation, camera.azimuth = 5 * size, -25, self._heading() + 50
        self._options = self._viewer.opt.flags.copy(), self._viewer.opt.geomgroup.copy()
        self._due = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._viewer.close()
        for thread in self._threads:  # or it would still be drawing while Python shuts GLFW down
            thread.join(5)

    def _follow_plant(self) -> None:
        plant, data = self._session.robot.plant, self._data
        scenery.pose_robot(data, self._robot, plant.state()[0])
        data.mocap_pos[scenery.SUN] = data.mocap_pos[0]
        data.mocap_pos[scenery.SUN + 1 :] = plant.data.xpos[self._others]
        data.mocap_quat[scenery.SUN + 1 :] = plant.data.xquat[self._others]
        mujoco.mj_forward(self._model, data)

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
            self._follow_plant()
            viewer.cam.lookat[:] += 0.1 * (self._data.mocap_pos[0] - viewer.cam.lookat)
            self._mark_ground(viewer.user_scn)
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
        """On a bare floor no speed could be seen, so it gets dots."""
        trunk, scene.ngeom = self._data.mocap_pos[0], 0
        steps, centre = np.arange(-_MARKS, _MARKS + 1), np.round(trunk[:2] / _SPACING)
        ground, down = np.array([0, 1, 0, 0, 0, 0], np.uint8), np.array([0.0, 0, -1])
        for x, y in product(_SPACING * (centre[0] + steps), _SPACING * (centre[1] + steps)):
            above = np.array([x, y, trunk[2] + 2])
            if (drop := mujoco.mj_ray(self._model, self._data, above, down, ground, True, -1, None)) >= 0:
                disc, scene.ngeom = scene.geoms[scene.ngeom], scene.ngeom + 1
                shape, size = mujoco.mjtGeom.mjGEOM_CYLINDER, np.array([0.02, 0.003, 0])
                mujoco.mjv_initGeom(disc, shape, size, above + drop * down, np.eye(3).ravel(), np.array(_MARK, "f"))


def _copy_geoms(model: Any, body: int, spec: Any) -> None:
    """Into group 1, on a new body that is placed by hand."""
    copy, kinds = spec.worldbody.add_body(mocap=True), mujoco.mjtGeom
    for geom in map(model.geom, np.flatnonzero(model.geom_bodyid == body)):
        kind, name, asset = kinds(geom.type[0]), f"scene{geom.id}", geom.dataid[0]
        shown = copy.add_geom(
            type=kind, size=geom.size, pos=geom.pos, quat=geom.quat, contype=0, conaffinity=0, group=1
        )
        shown.rgba = _GROUND if (geom.rgba == _PLAIN_GREY).all() else geom.rgba
        if kind == kinds.mjGEOM_MESH:
            vertices = model.mesh_vert[model.mesh_vertadr[asset] :][: model.mesh_vertnum[asset]]
            faces = model.mesh_face[model.mesh_faceadr[asset] :][: model.mesh_facenum[asset]]
            shown.meshname = spec.add_mesh(name=name, uservert=vertices.ravel(), userface=faces.ravel()).name
        elif kind == kinds.mjGEOM_HFIELD:
            field = model.hfield(asset)
            rows, columns = field.data.shape
            spec.add_hfield(name=name, nrow=rows, ncol=columns, size=field.size, userdata=field.data.ravel())
            shown.hfieldname = name


def _gamepad() -> Any:
    pads = (number for number in range(glfw.JOYSTICK_LAST + 1) if glfw.joystick_is_gamepad(number))
    return next(map(glfw.get_gamepad_state, pads), None)
