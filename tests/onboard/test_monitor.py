import numpy as np
import pytest

from firmware_bridge.messages import Sensors
from runtime.console.monitor import assess, describe

JOINTS = {"lower": [-0.9, -3.1, 0.5] * 4, "upper": [0.9, 0.8, 2.77] * 4}


def report(change=lambda values: None, every=1):
    """Of a second of a robot at rest, rolled by 30°, after `change` has been at its 500 × 34 values."""
    roll = np.radians(30)
    values = np.zeros((500, 34))
    values[:, :12] = [0, -1.4, 2.7] * 4
    values[:, 24:26] = np.cos(roll / 2), np.sin(roll / 2)
    values[:, 32:] = 9.81 * np.sin(roll), 9.81 * np.cos(roll)
    change(values)
    return assess([Sensors(2000 * n, n, 1, 0, -1, 0, 0, 2, 0, values[n]) for n in range(0, 500, every)], 0, 1.0, JOINTS)


def swing(rate):
    def change(values):
        values[:, 4] += np.linspace(0, 0.4, 500)
        values[:, 16] = rate

    return change


def test_it_shows_rates_pose_and_what_each_movement_should_look_like():
    result = report(swing(0.4))
    assert result["problems"] == [] and result["rpy_deg"] == pytest.approx([30, 0, 0])
    text = describe(result)
    assert "sensors 500 Hz (0 lost)" in text and "latched: radio e-stop" in text
    assert "FL_hip says the thigh swung forward" in text


def scale(column, factor):
    return lambda values: np.multiply(values[:, column], factor, out=values[:, column])


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ((scale(8, -1),), "HR_knee reads -2.70 rad, outside its range; its sign looks reversed"),
        ((scale(8, 2),), "check its zero"),
        ((swing(-0.4),), "FL_hip's rate has the opposite sign"),
        ((scale(32, -1),), "check the IMU's mounting"),
        ((scale(20, np.nan),), "not finite"),
        ((swing(0.4), 2), "sensors come at 250 Hz"),
    ],
)
def test_it_names_each_problem(arguments, problem):
    (found,) = report(*arguments)["problems"]
    assert problem in found
