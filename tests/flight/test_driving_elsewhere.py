"""`Controller` walks and flips in an engine, and on a model, that are not ours."""

import math

import mujoco
import numpy as np
import pytest

import capriole
from capriole_common.conventions import LEGS
from tests.command_line import capriole_json
from tests.missing import NO_PYBULLET

pytest.importorskip("pybullet", reason=NO_PYBULLET)

import pybullet as bullet

from benchmarks.bullet import LIGHT_TOES, AgedCheetah
from examples.pybullet_drive import drive


class UnitreeGo2:
    """Unitree's file in plain MuJoCo, read by its own sensors, with none of our simulator."""

    def __init__(self, file, start):
        spec = mujoco.MjSpec.from_file(str(file))
        for part in (*(geom for geom in spec.geoms if geom.meshname), *spec.meshes):  # they are only for looks
            spec.delete(part)
        spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
        self.model = model = spec.compile()
        model.opt.timestep, self.data = capriole.Controller.period / 4, mujoco.MjData(model)
        legs = [leg.replace("H", "R") for leg in LEGS]
        joints = [model.joint(f"{leg}_{part}_joint").id for leg in legs for part in ("hip", "thigh", "calf")]
        self._q, self._qd = model.jnt_qposadr[joints], model.jnt_dofadr[joints]
        self._motors = [list(model.actuator_trnid[:, 0]).index(joint) for joint in joints]
        self.data.qpos[2], self.data.qpos[self._q], self.lowest_up = start[2], start[7:], 1.0
        mujoco.mj_forward(model, self.data)

    def sense(self):
        imu = [self.data.sensor(f"imu_{name}").data for name in ("quat", "gyro", "acc")]
        self.lowest_up = min(self.lowest_up, self.data.xmat[1, 8])
        return self.data.qpos[self._q], self.data.qvel[self._qd], *imu

    def apply(self, drive):
        for _ in range(4):
            self.data.ctrl[self._motors] = drive.torque(self.data.qpos[self._q], self.data.qvel[self._qd])
            mujoco.mj_step(self.model, self.data)


def test_the_mini_cheetah_walks_and_flips_in_pybullet_and_the_log_replays(planned, tmp_path, capfd):
    plans, log = [capriole.load(planned(name)) for name in ("twist", "backflip")], tmp_path / "log"
    robot = AgedCheetah(plans[0].q[0], LIGHT_TOES)
    with capriole.Controller(plans, walk=True, log=log, solver="condensed") as controller:
        assert (drive(controller, robot, "backflip"), controller.mode, robot.struck) == (None, "WALK", False)
    (x, y, _), xyzw = bullet.getBasePositionAndOrientation(robot.body)
    assert math.hypot(x, y) > 1.5 and bullet.getEulerFromQuaternion(xyzw) == pytest.approx((0, 0, 0.8), abs=0.25)
    assert [flight.trajectory.name for flight in capriole.read_log(log).flights()] == ["backflip"]
    assert capriole_json(capfd, "replay", log)[1]["identical"]


def test_the_go2_walks_and_flips_on_unitrees_model(planned, shared_file):
    plan = capriole.load(planned("backflip", "go2"))
    robot = UnitreeGo2(shared_file("go2/unitree_mujoco_go2.xml"), plan.q[0])
    with capriole.Controller(plan, walk=True, solver="condensed") as controller:
        assert (drive(controller, robot, plan.name), controller.mode) == (None, "WALK")
    assert robot.lowest_up < -0.9 and robot.data.xmat[1, 8] > 0.95 and np.linalg.norm(robot.data.qpos[:2]) > 1.5
