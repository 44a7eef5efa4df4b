"""The simulated robot against Pinocchio, the motor model and plain physics."""

import mujoco
import numpy as np
import pinocchio as pin
import pytest

from capriole.simulation.plant.model import build_model
from capriole.simulation.plant.native import ffi, simulator_library
from capriole.simulation.plant.robot import SimulatedRobot
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.plant.sensors import ANGLE_STEP, RATE_STEP
from capriole.simulation.plant.telemetry import StockTelemetry
from firmware_bridge.messages import KD, KP, Q_DES, TAU_FF, Command, Request, Sensors
from firmware_bridge.mini_cheetah.stock_messages import IMU, LEG_DATA
from robots.description import load_robot
from robots.terrain import HeightMap, Terrain, Tile

GRID = np.linspace(-1, 1, 41)
RAMP = Terrain((Tile((-1, 1), (-200, 200), 0, (0.2, 0)),))
IDEAL = {
    "delay_ms": 2,
    "imu_lag_ms": 0,
    "imu_hz": 500,
    "encoder_lag_ms": 0,
    "belt_hz": 0,
    "backlash_rad": 0,
    "floor_ms": 4,
}
RAMP_PITCH = -np.arctan(0.2)


class Rig:
    """A robot that holds its standing pose with stiff joints."""

    def __init__(self, robot, terrain=None, gravity=9.81, lift=0.0, pitch=0.0, **scenario):
        self.robot, self.terrain = robot, terrain or Terrain()
        turn = pin.rpy.rpyToMatrix(0, pitch, 0)
        start = np.r_[turn[:, 2] * robot.stand_height + [0, 0, lift], pin.Quaternion(turn).coeffs(), robot.stand]
        model = build_model(robot, self.terrain, gravity)
        self.sim = SimulatedRobot(model, robot, self.terrain, Scenario(**IDEAL | scenario), start)
        self.plant, self.joints, self.heard = self.sim.plant, np.zeros((6, 12)), []
        self.joints[Q_DES], self.joints[KP], self.joints[KD] = robot.stand, 80, 2

    def run(self, seconds):
        for _ in range(round(500 * seconds)):
            if data := self.sim.sense():
                self.heard.append(s := Sensors.decode(data))
                self.sim.receive(Command(s.session, 1, s.sequence, s.time_us, Request.ARM, False, self.joints).encode())
            self.sim.advance()
        return self

    @property
    def feet(self):
        return self.robot.leg_points(self.plant.state()[0])[:, 3]


@pytest.mark.parametrize("name", ["mini_cheetah", "a1"])
def test_its_dynamics_are_pinocchios(name):
    robot, random = load_robot(name), np.random.default_rng(0)
    plant = Rig(robot, lift=5).plant
    plant.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    for _ in range(5):
        plant.data.qpos[3:] = [*random.normal(size=4), *random.uniform(robot.lower, robot.upper)]
        mujoco.mj_normalizeQuat(plant.model, plant.data.qpos)
        plant.data.qvel[:] = random.uniform(-5, 5, 18)
        plant.data.qfrc_applied[6:] = torque = random.uniform(-5, 5, 12)
        mujoco.mj_forward(plant.model, plant.data)
        q, v = plant.state()
        expected = pin.aba(robot.model, robot.model.createData(), q, v, np.r_[np.zeros(6), torque])
        np.testing.assert_allclose(plant.data.qacc[3:], expected[3:], rtol=1e-7, atol=1e-7)
        feet = [plant.data.geom(f"{leg}_foot").xpos for leg in ("FR", "FL", "HR", "HL")]
        np.testing.assert_allclose(feet, robot.leg_points(q)[:, 3], atol=1e-9)


def test_its_motors_are_the_robots(cheetah):
    motors, random = cheetah.motors, np.random.default_rng(0)
    for demand, qd in random.uniform(-1, 1, (100, 2, 12)) * [[40], [50]]:
        delivered = []
        for j in range(12):
            fields = {
                name: getattr(motors, name)[j]
                for name in ("clamp", "peak", "stall", "free_speed", "viscous", "dry", "strength")
            }
            delivered.append(
                simulator_library().legs_deliver(ffi().new("leg_motor *", fields), 22 / 24, demand[j], qd[j])
            )
        np.testing.assert_allclose(
            delivered, motors.deliver(np.clip(demand, -motors.clamp, motors.clamp), qd, 22), atol=1e-12
        )


GROUNDS = {
    "flat": (Terrain(), 0.0),
    "seams under the feet": (
        Terrain((Tile((0.5, 0.6), (-0.115, 0.115), -1, gap=True), Tile((0.18, 0.3), (1, 2), 1))),
        0.0,
    ),
    "slope": (RAMP, RAMP_PITCH),
    "height map": (Terrain((HeightMap((-1, -1), 0.05, 0.2 * GRID + 0.02 * GRID[:, None]),)), RAMP_PITCH),
}


@pytest.mark.parametrize("ground", GROUNDS)
def test_dropped_on_any_ground_it_stands_on_the_surface_without_creeping(cheetah, ground):
    terrain, pitch = GROUNDS[ground]
    rig = Rig(cheetah, terrain, lift=0.05, pitch=pitch, mass_scale=1.1).run(1.2)
    before = rig.feet
    rig.run(1)
    assert np.abs(rig.feet - before).max() < 2e-4
    assert np.abs(rig.feet[:, 2] - terrain.height(rig.feet)).max() < 5e-4
    np.testing.assert_allclose(rig.plant.foot_force.sum(axis=0), [0, 0, 1.1 * cheetah.mass * 9.81], atol=1)
    assert rig.plant.struck is None


def test_it_slides_down_a_slope_steeper_than_its_friction_as_coulomb_says(cheetah):
    rig = Rig(cheetah, RAMP, pitch=RAMP_PITCH, friction=0.1).run(0.3)
    speed = np.linalg.norm(rig.plant.data.qvel[:3])
    gain = np.linalg.norm(rig.run(0.4).plant.data.qvel[:3]) - speed
    assert gain / 0.4 == pytest.approx(9.81 * np.cos(RAMP_PITCH) * (0.2 - 0.1), rel=0.05)


def test_a_limp_robot_strikes_the_ground_with_more_than_its_feet(cheetah):
    rig = Rig(cheetah)
    rig.joints[:] = 0
    assert any(rig.run(0.002).plant.struck for _ in range(400))


def test_the_heading_turns_the_robot_and_the_ground_together(cheetah):
    straight, turned = (Rig(cheetah, RAMP, pitch=RAMP_PITCH, heading_deg=h).run(0.3) for h in (0, 90))
    np.testing.assert_allclose(turned.feet, straight.feet @ pin.rpy.rpyToMatrix(0, 0, np.pi / 2).T, atol=1e-4)


def test_without_gravity_there_is_no_ground_and_momentum_stays_zero(cheetah):
    rig = Rig(cheetah, gravity=0, lift=-0.2)
    rig.joints[Q_DES] += 0.3
    rig.joints[KP] = 10
    q, v = rig.run(0.1).plant.state()
    momentum = pin.computeCentroidalMomentum(cheetah.model, cheetah.model.createData(), q, v)
    assert np.abs(v[6:]).max() > 0.5 and np.abs(momentum.vector).max() < 0.003


def test_the_imu_reads_gravity_at_rest_and_nothing_in_free_fall(cheetah):
    rig = Rig(cheetah, lift=0.1).run(1.5)
    np.testing.assert_allclose(np.mean([sensors.acc_body for sensors in rig.heard[20:60]], axis=0), 0, atol=0.3)
    rest = np.array([sensors.values for sensors in rig.heard[-100:]])
    np.testing.assert_allclose(rest[:, 31:].mean(axis=0), [0, 0, 9.81], atol=0.3)
    assert (rest[:, 12:].std(axis=0)[[*range(12), *range(16, 22)]] > 1e-2).all(), "every sensor is noisy"
    steps = rest[:, :24] / np.repeat([ANGLE_STEP, RATE_STEP], 12)
    np.testing.assert_allclose(steps, steps.round(), atol=1e-2)


@pytest.mark.parametrize("delay_ms", [0, 1, 2, 5.5])
def test_a_torque_comes_as_late_as_the_delay(cheetah, delay_ms):
    rig = Rig(cheetah, gravity=0, delay_ms=delay_ms)
    rig.joints[:] = 0
    rig.joints[TAU_FF] = 5
    impulse = sum(2 * rig.run(0.002).plant.torque[0] for _ in range(4))
    assert 8 - impulse / (5 - 0.2) == pytest.approx(delay_ms, abs=0.1)


def test_the_knee_gain_acts_on_the_knees_feedback_alone(cheetah):
    torques = []
    for gain in (1, 2):
        rig = Rig(cheetah, gravity=0, delay_ms=0, knee_gain=gain)
        rig.joints[Q_DES] += 0.2
        rig.joints[TAU_FF], rig.joints[KP], rig.joints[KD] = 1, 20, 0
        torques.append(rig.run(0.002).plant.torque.copy())
    np.testing.assert_allclose(torques[1] - torques[0], np.tile([0, 0, 4], 4), atol=0.15)


def test_packets_are_lost_both_ways_and_the_same_ones_for_a_seed(cheetah):
    runs = [Rig(cheetah, gravity=0, packet_loss=0.1, seed=seed).run(2).heard for seed in (1, 1, 2)]
    assert [s.encode() for s in runs[0]] == [s.encode() for s in runs[1]] != [s.encode() for s in runs[2]]
    assert 860 < len(runs[0]) < 940
    assert len({sensors.command_sequence for sensors in runs[0]}) < 0.86 * len(runs[0])


def test_the_floor_moves_only_in_flight_and_never_into_a_foot(cheetah):
    standing = Rig(cheetah).run(0.1)
    standing.plant.shift_ground(-0.03)
    assert standing.plant.ground_shift == 0
    for lift, expected in ((0.1, 0.03), (0.02, 0.017)):
        rig = Rig(cheetah, lift=lift)
        rig.plant.shift_ground(0.03)
        np.testing.assert_allclose(rig.run(1).feet[:, 2], expected, atol=5e-4)


def test_stock_telemetry_follows_the_stock_conventions(cheetah):
    rig = Rig(cheetah, heading_deg=30, sensor_noise=0.3).run(0.6)
    messages = dict(StockTelemetry(cheetah).messages(rig.heard[-1], rig.sim.drive))
    legs, imu = LEG_DATA.decode(messages[LEG_DATA.channel]), IMU.decode(messages[IMU.channel])
    np.testing.assert_allclose(legs["p"][:3], [0, -0.066, -0.275], atol=0.015)
    np.testing.assert_allclose(legs["tau_est"], rig.plant.torque, atol=0.6)
    np.testing.assert_allclose(np.degrees(imu["rpy"]), [0, 0, 30], atol=1)


def sensed(rig, name):
    return np.array([getattr(sensors, name) for sensors in rig.heard])


def swinging(robot, **scenario):
    """Afloat, with no noise, after a step in the hips' targets."""
    rig = Rig(robot, gravity=0, sensor_noise=0, **scenario)
    rig.joints[Q_DES, 1::3] += 0.1
    return rig.run(0.1)


def test_each_sensor_is_as_old_and_as_slow_as_asked(cheetah):
    fresh, old, slow = (swinging(cheetah, **s) for s in ({}, {"imu_lag_ms": 10, "encoder_lag_ms": 4}, {"imu_hz": 100}))
    for name, ticks in (("omega_body", 5), ("quat_wxyz", 5), ("acc_body", 5), ("q", 2), ("qd", 2)):
        np.testing.assert_allclose(sensed(old, name)[ticks:], sensed(fresh, name)[:-ticks], atol=1e-5)
    assert set(np.diff(np.flatnonzero(np.diff(sensed(slow, "omega_body")[:, 1])))) == {5}


def test_the_gyroscope_clips_and_the_attitude_then_falls_behind(cheetah):
    rig = Rig(cheetah, gravity=0, gyro_range_dps=100)
    rig.plant.data.qvel[5] = np.radians(200)
    last = rig.run(0.25).heard[-1]
    assert np.degrees(last.omega_body[2]) == pytest.approx(100)
    assert np.degrees(2 * np.arctan2(last.quat_wxyz[3], last.quat_wxyz[0])) == pytest.approx(25, abs=1)


def test_a_level_acceleration_tilts_the_imus_attitude(cheetah):
    rig = Rig(cheetah, friction=0.01).run(0.3)
    rig.plant.push(np.array([2.0, 0, 0]))
    error = 2 * (rig.run(1).heard[-1].quat_wxyz[2] - rig.plant.data.qpos[5])
    assert error == pytest.approx(-2 / 9.81 * (1 - np.exp(-1 / 4)), abs=0.015)


def test_an_imu_off_the_origin_feels_the_turn(tmp_path):
    (tmp_path / "robot.toml").write_text('base = "mini_cheetah"\n[imu]\nposition = [0.1, 0, 0]')
    rig = Rig(load_robot(tmp_path / "robot.toml"), gravity=0, sensor_noise=0)
    rig.plant.data.qvel[5] = 5
    assert rig.run(0.2).heard[-1].acc_body[0] == pytest.approx(-2.5, abs=0.5)


def test_a_loaded_belt_stretches_as_its_resonance_says_and_gears_have_their_play(cheetah):
    plant = Rig(cheetah, belt_hz=30, backlash_rad=0.01).run(1.5).plant
    stretch = plant.rotors[2:12:3] - plant.state()[0][9::3]
    stiffness = cheetah.model.armature[8] * (2 * np.pi * 30) ** 2
    np.testing.assert_allclose(stretch, plant.torque[2::3] / stiffness - 0.005, atol=1e-3)


def test_masses_are_added_where_they_are_said_to_be(cheetah):
    light, heavy = (Rig(cheetah, **s).plant for s in ({}, {"payload_kg": 0.8, "foot_mass_kg": 0.04}))
    moments = [plant.model.body_mass @ plant.data.xipos for plant in (light, heavy)]
    added = 0.8 * light.data.body("trunk").xipos + 0.04 * cheetah.leg_points(light.state()[0])[:, 3].sum(axis=0)
    np.testing.assert_allclose(moments[1] - moments[0], added, atol=1e-9)


def test_weak_motors_and_a_sagging_battery_give_less(cheetah):
    def after(seconds, **scenario):
        rig = Rig(cheetah, gravity=0, delay_ms=0, **scenario)
        rig.joints[:] = 0
        rig.joints[TAU_FF, 2::3] = -26
        return -rig.run(seconds).plant.state()[1][8]

    assert after(0.002, motor_strength=0.9) / after(0.002) == pytest.approx(0.9, abs=0.01)
    assert after(0.006, battery_sag=0.5) < 0.97 * after(0.006, battery_sag=0)


def test_legs_cannot_pass_through_each_other(cheetah):
    rig = Rig(cheetah, gravity=0)
    rig.joints[Q_DES, [0, 3]], rig.joints[KP] = (0.9, -0.9), 3
    feet = rig.run(0.05).feet
    touched = [rig.run(0.002).plant.data.ncon for _ in range(200)]
    assert feet[0, 1] < feet[1, 1] and any(touched)
