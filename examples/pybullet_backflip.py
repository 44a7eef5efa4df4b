"""Fly the backflip in another simulator: PyBullet, with the Mini Cheetah that it ships (`pip install pybullet`)."""

from pathlib import Path

import numpy as np
import pybullet as bullet
import pybullet_data

import capriole

SUBSTEPS = 8  # of 0.25 ms in a tick: the motors apply the PD law far faster than the controller runs
JOINTS = [4 * leg + joint for leg in range(4) for joint in range(3)]  # each fourth joint fixes a toe
ROTORS = np.tile([0.002268, 0.002268, 0.005484], 4)  # kg·m², reflected through the gears
TORQUE_LIMITS = np.tile([17.0, 17.0, 26.0], 4)


class BulletCheetah:
    """Its joints have our order and signs. As shipped, each toe weighs 150 g, which our model does not have."""

    def __init__(self, start: np.ndarray, toe_mass: float = 0.001) -> None:
        if not bullet.isConnected():
            bullet.connect(bullet.DIRECT)
        bullet.resetSimulation()
        bullet.setAdditionalSearchPath(pybullet_data.getDataPath())
        bullet.setGravity(0, 0, -9.81)
        bullet.setTimeStep(capriole.Controller.period / SUBSTEPS)
        bullet.loadURDF("plane.urdf")
        urdf, flags = "mini_cheetah/mini_cheetah.urdf", bullet.URDF_USE_INERTIA_FROM_FILE
        self.body = body = bullet.loadURDF(urdf, np.add(start[:3], [0, 0, 0.006]), start[3:7], flags=flags)
        bullet.changeDynamics(body, -1, linearDamping=0, angularDamping=0, maxJointVelocity=1000)
        for number, (joint, angle) in enumerate(zip(JOINTS, start[7:], strict=True)):
            # PyBullet has no rotors, so they go into the links' inertia, and its loader zeroes the thigh's.
            inertia = np.array([[381, 560, 444], [1983, 2103, 408], [245, 248, 6]][number % 3]) * 1e-6
            inertia[min(number % 3, 1)] += ROTORS[number]
            bullet.changeDynamics(body, joint, localInertiaDiagonal=inertia, jointDamping=0)
            bullet.setJointMotorControl2(body, joint, bullet.VELOCITY_CONTROL, force=0)
            bullet.resetJointState(body, joint, angle)
        for toe in (3, 7, 11, 15):
            # As shipped, a toe resists spinning as if it were 30 cm wide, and then no controller can turn the robot.
            bullet.changeDynamics(body, toe, mass=toe_mass, spinningFriction=0)
        self._velocity = np.zeros(3)

    def joints(self) -> np.ndarray:
        """Angles and rates."""
        return np.array([state[:2] for state in bullet.getJointStates(self.body, JOINTS)]).T

    def sense(self) -> capriole.Sensors:
        (q, qd), xyzw = self.joints(), bullet.getBasePositionAndOrientation(self.body)[1]
        velocity, turn_rate = np.array(bullet.getBaseVelocity(self.body))
        world_from_trunk = np.reshape(bullet.getMatrixFromQuaternion(xyzw), (3, 3))
        acc = (velocity - self._velocity) / capriole.Controller.period + [0, 0, 9.81]
        self._velocity = velocity
        return capriole.Sensors(q, qd, np.roll(xyzw, 1), turn_rate @ world_from_trunk, acc @ world_from_trunk)

    def apply(self, drive: capriole.Drive) -> None:
        for _ in range(SUBSTEPS):
            torque = np.clip(drive.torque(*self.joints()), -TORQUE_LIMITS, TORQUE_LIMITS)
            bullet.setJointMotorControlArray(self.body, JOINTS, bullet.TORQUE_CONTROL, forces=torque)
            bullet.stepSimulation()


def fly(trajectory: capriole.Trajectory, robot: BulletCheetah, log: str | Path | None = None) -> str | None:
    """Stand, fly, and hold for a second and a half. Returns the fault, if there was one."""
    with capriole.Controller(trajectory, log=log, solver="condensed") as controller:
        held = 0.0
        for _ in range(round((trajectory.duration + 10) / controller.period)):
            if controller.mode in ("PASSIVE", "READY"):
                controller.request("stand" if controller.mode == "PASSIVE" else "fly")  # refused until it can be done
            robot.apply(controller.step(*robot.sense()))
            held += controller.period * (controller.mode == "HOLD")
            if controller.fault or held > 1.5:
                return controller.fault
    return f"the motion did not end; the mode is {controller.mode}"


if __name__ == "__main__":
    backflip = capriole.plan("backflip")
    cheetah = BulletCheetah(backflip.q[0])
    if fault := fly(backflip, cheetah, log="runs/pybullet_backflip.lcmlog"):
        raise SystemExit(fault)
    position, xyzw = bullet.getBasePositionAndOrientation(cheetah.body)
    angles = np.degrees(bullet.getEulerFromQuaternion(xyzw))
    print(f"Landed in PyBullet at {np.round(position, 2)} m, with roll, pitch and yaw of {angles.round(1)}°")
