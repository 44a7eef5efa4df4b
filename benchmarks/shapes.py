"""How near a plan brings the shapes of a model that we did not write to the ground. MuJoCo measures it."""

from pathlib import Path

import mujoco
import numpy as np

from capriole.simulation.plant.ground import GROUND
from capriole.simulation.plant.other_plant import OtherPlant
from capriole.simulation.world import World
from trajectories.trajectory import Trajectory

_FAR = 0.1  # m


def least_clearance(plan: Trajectory, file: Path) -> tuple[float, str]:
    """In metres, at the knots and between them, of every collision shape but the feet; and the body that has it."""
    world = World.of(plan)
    plant = OtherPlant.load(file, world.robot, world.terrain, plan.q[0])
    model, data = plant.model, mujoco.MjData(plant.model)
    solid, is_ground = (model.geom_contype | model.geom_conaffinity) > 0, model.geom_bodyid == model.body(GROUND).id
    shapes = [geom for geom in np.flatnonzero(solid & ~is_ground) if geom not in plant.parts.feet]
    least = _FAR, ""
    for q in np.vstack([plan.q, (plan.q[:-1] + plan.q[1:]) / 2]):
        data.qpos[:3], data.qpos[3:7] = q[:3], np.roll(q[3:7], 1)
        data.qpos[model.jnt_qposadr[plant.parts.joints]] = q[7:]
        mujoco.mj_kinematics(model, data)
        for shape in shapes:
            distance = min(mujoco.mj_geomDistance(model, data, shape, g, _FAR, None) for g in np.flatnonzero(is_ground))
            least = min(least, (distance, model.body(model.geom_bodyid[shape]).name))
    return least
