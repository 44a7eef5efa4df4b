from functools import partial

import numpy as np
import pytest

from firmware_bridge.messages import GuardFault, Remote, Sensors, Vitals
from runtime.console.monitor import RemoteWatch, assess, describe

JOINTS = {
    "lower": [-0.9, -3.1, 0.5] * 4,
    "upper": [0.9, 0.8, 2.77] * 4,
    "power_up": [0, 1.57, 2.8] * 2 + [0, -1.57, -2.8] * 2,
}
VITALS = Vitals(1, Remote.IDLE, False, 80.0, (40.0,) * 8 + (72.0, np.nan, 69.0, 81.0))


@pytest.fixture
def report(any_library):
    return partial(_report, any_library)


def _report(library, change=lambda values: None, every=1, faults=0, vitals=None):
    """Of a second of a robot at rest, rolled by 30°, after `change` has been at its 500 × 34 values."""
    roll = np.radians(30)
    values = np.zeros((500, 34))
    values[:, :12] = [0, -1.4, 2.7] * 4
    values[:, 24:26] = np.cos(roll / 2), np.sin(roll / 2)
    values[:, 32:] = 9.81 * np.sin(roll), 9.81 * np.cos(roll)
    values[:, 12:24] += 1e-3
    values[:, 28] += 1e-3 * np.sin(np.arange(500) // 5)  # an IMU at 100 Hz
    change(values)
    sensors = [Sensors(2000 * n, n, 1, 0, -1, 0, 0, faults, 0, values[n]) for n in range(0, 500, every)]
    return assess(library, sensors, 0, 1.0, JOINTS, vitals)


def swing(rate):
    def change(values):
        values[:, 4] += np.linspace(0, 0.4, 500)
        values[:, 16] = rate

    return change


def test_it_shows_rates_pose_and_what_each_movement_should_look_like(report):
    result = report(swing(0.4))
    assert result["problems"] == [] and result["rpy_deg"] == pytest.approx([30, 0, 0])
    text = describe(result)
    assert "sensors 500 Hz (0 lost)" in text
    assert "FL_hip says the thigh swung forward" in text and "sticks: not heard" in text
    sticks = {"forward": 40, "left": 0, "turn": -5, "armed": True, "motion": 2}
    assert "forward +40%, left +0%, turn -5%, armed, motion 2" in describe(result | {"sticks": sticks})


def put(place, value):
    return lambda values: values.__setitem__(place, value)


def test_a_correctly_zeroed_robot_has_no_problem(report):
    result = report(put(np.s_[:, :12], JOINTS["power_up"]))
    assert result["problems"] == [] and "FR_hip, FL_hip, HR_knee, HL_knee: outside" in describe(result)


def scale(column, factor):
    return lambda values: np.multiply(values[:, column], factor, out=values[:, column])


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ((scale(2, -1),), "FR_knee reads -2.70 rad, outside its range"),
        ((put(np.s_[:, 28], 0.01),), "the IMU is frozen"),
        ((put(np.s_[:, 24:], 0),), "the IMU is absent"),
        ((put(np.s_[:, 28], 1e-3 * (np.arange(500) // 25)),), "the IMU is slow: it updates at 19 Hz"),
        ((put(np.s_[10:400:20, :24], 0),), "20 frames from the leg boards were bad"),
        ((put(np.s_[:, 12:24], 0),), "the encoders' values never change"),
        ((scale(8, 2),), "check its zero"),
        ((swing(-0.4),), "FL_hip's rate has the opposite sign"),
        ((scale(32, -1),), "check the IMU's mounting"),
        ((scale(20, np.nan),), "not finite"),
        ((swing(0.4), 2), "sensors come at 250 Hz, not 500; check the relay's controller_dt"),
        ((swing(0.4), 2, 0, VITALS), "not 500; check the robot's network"),
        ((swing(0.4), 2, 0, VITALS._replace(simulated=True)), "SIMULATE_DT"),
        *(((swing(0.4), 1, fault), f"a fault is latched: {fault.describe()}") for fault in GuardFault),
        ((swing(0.4), 1, GuardFault.HOT_MOTOR, VITALS), "a motor is hot (HL_knee is at 81 °C, HR_knee is at 72 °C,"),
    ],
)
def test_it_names_each_problem(report, arguments, problem):
    (found,) = report(*arguments)["problems"]
    assert problem in found


@pytest.mark.parametrize(
    ("periods", "idle", "advice"),
    [
        (["SILENT"], "unknown", "hold R1 for a second"),
        (["IN_USE"], "unknown", "let go"),
        (["IDLE"], "heard", "no button need be held"),
        (["SILENT IN_USE", "IN_USE IDLE SILENT"], "silent", "hold R1 for as long as"),
        (["IDLE", "IN_USE", "SILENT"], "heard", "not heard"),
    ],
)
def test_it_finds_out_whether_an_idle_remote_is_heard(report, periods, idle, advice):
    watch = RemoteWatch()
    for period in periods:
        watch.add_to(result := report(), [Remote[name] for name in period.split()])
    assert result["idle_remote"] == idle and advice in result["notes"][-1]
    assert bool(result["problems"]) == period.endswith("SILENT")
