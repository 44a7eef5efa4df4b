"""Each key of the lab profile does to the simulated robot what its name says."""

from pathlib import Path

import numpy as np
import pytest

from capriole.simulation.lockstep import simulate
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from capriole_common import rotations
from robots.terrain import HeightMap, Terrain, Tile
from runtime.settings import Settings
from tests.simulation.test_robot import Rig
from trajectories.file import load


def heard(rig, name):
    return np.mean([getattr(sensors, name) for sensors in rig.heard[-100:]], axis=0)


def tilt_deg(vector):
    return np.degrees(np.arccos(vector[2] / np.linalg.norm(vector)))


def test_the_motors_are_changed(cheetah):
    plain, odd = (
        Rig(cheetah).plant,
        Rig(cheetah, armature_scale=2, knee_armature_scale=0.5, joint_friction_scale=3, weak_motor=0.9).plant,
    )
    assert odd.model.dof_armature[6:] / plain.model.dof_armature[6:] == pytest.approx([2, 2, 0.5] * 4)
    motors = np.array([[motor.dry, motor.viscous, motor.strength] for motor in odd.legs.motor]).T
    assert np.allclose(motors[:2], [3 * cheetah.motors.dry, 3 * cheetah.motors.viscous])
    assert sorted(motors[2]) == [0.9] + [1] * 11


def test_wrong_zeros_move_the_joints_while_the_encoders_read_as_asked(cheetah):
    rig = Rig(cheetah, gravity=0, joint_zero_rad=0.03, joint_friction_scale=0).run(0.5)
    assert np.abs(rig.plant.state()[0][7:] - cheetah.stand).max() == pytest.approx(0.03, abs=1e-3)
    assert heard(rig, "q") == pytest.approx(cheetah.stand, abs=4e-3)


def test_rates_are_reported_too_large(cheetah):
    rigs = [Rig(cheetah, gravity=0, rate_scale=scale, sensor_noise=0) for scale in (1, 1.5)]
    for rig in rigs:
        rig.joints[1] += 0.3
    plain, scaled = (np.abs([sensors.qd for sensors in rig.run(0.1).heard]).max() for rig in rigs)
    assert scaled / plain == pytest.approx(1.5, rel=0.02)


def test_the_imu_is_tilted_scaled_and_biased(cheetah):
    plain = Rig(cheetah, sensor_noise=0).run(1)
    odd = Rig(cheetah, sensor_noise=0, imu_tilt_deg=10, acc_scale=1.1).run(1)
    assert tilt_deg(heard(odd, "acc_body")) == pytest.approx(10, abs=1)
    assert tilt_deg(rotations.matrix(rotations.from_wxyz(odd.heard[-1].quat_wxyz))[2]) == pytest.approx(10, abs=1)
    assert np.linalg.norm(heard(odd, "acc_body")) == pytest.approx(1.1 * 9.81, rel=0.01)
    biased = Rig(cheetah, sensor_noise=0, gyro_bias=0.02).run(1)
    assert np.linalg.norm(heard(biased, "omega_body") - heard(plain, "omega_body")) == pytest.approx(0.02, rel=1e-3)


def test_the_floor_tilts_in_a_seeded_direction(cheetah):
    feet = [Rig(cheetah, floor_tilt_deg=2, seed=seed).run(0.3).feet for seed in (0, 1)]
    normals = [np.cross(points[0] - points[3], points[1] - points[2]) for points in feet]
    assert [tilt_deg(normal) for normal in normals] == pytest.approx([2, 2], abs=0.1)
    assert not np.allclose(*normals, atol=1e-3)


def test_raising_a_span_raises_every_kind_of_ground_in_it():
    terrain = Terrain((Tile((0, 2), (0, 1), 0.1, (0.2, 0)), HeightMap((0, -2), 0.5, np.arange(15).reshape(3, 5) / 99)))
    points = np.array([(x, y) for x in (-1, 0.4, 1.6, 3) for y in (-3, -1.5, 0.5)])
    assert terrain.raised(0, (1, 200), -0.05).height(points) - terrain.height(points) == pytest.approx(
        -0.05 * (points[:, 0] > 1)
    )


@pytest.mark.parametrize("rise", [0.03, -0.03])
def test_feet_stand_on_a_step_that_the_plan_does_not_know(rise):
    dash = World.of(load(Path(__file__).parent.parent / "released/2758f0c/dash.npz"))
    run = simulate(dash, Settings(solver="condensed"), Scenario(unseen_step_m=rise))
    soles = dash.robot.leg_points(run.q[-1])[:, 3, 2] - dash.robot.foot_radius
    assert soles == pytest.approx([rise] * 4, abs=0.003)
    assert run.truth.ground_rise == pytest.approx(rise)
