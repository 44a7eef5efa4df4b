"""The ROS 2 bridge's clock and odometry, with no network."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.messages import Sensors, Status
from firmware_bridge.ros.clock import Clock
from firmware_bridge.ros.node import Sample
from firmware_bridge.ros.odometry import Odometry

NOW = 1.8e9


@pytest.mark.parametrize(
    ("sender_error", "stamp_error", "lost_age"),
    [(0, 0, 0), (-1e7, -1e7, 0), (40, 40, 0), (0, -NOW + 5, 0.06), (0, 3, 0.06)],
)
def test_a_sample_is_dated_whatever_the_clocks_and_the_network_do(sender_error, stamp_error, lost_age):
    clock, delays, errors = Clock(), np.random.default_rng(0).exponential(0.02, 600), []
    for count, delay in enumerate(delays):
        measured = NOW + count / 30
        drift = 1e-4 * count / 30
        sample = Sample(
            measured + stamp_error + drift, measured + 0.06 + sender_error + drift, measured + 0.06 + delay, None
        )
        errors.append(clock.measured(sample) - measured)
    assert errors[30:] == pytest.approx([lost_age] * 570, abs=0.003) and clock.knows_age == (not lost_age)


def test_a_stamp_that_has_stopped_grows_stale():
    clock = Clock()
    ages = [now - clock.measured(Sample(5.0, now, now, None)) for now in NOW + np.arange(300) / 30]
    assert min(ages[8:]) > 0.25


def test_odometry_goes_straight_on_when_the_plans_frame_moves_even_upside_down():
    odometry, velocity, errors = Odometry(), np.array([0.8, -0.3, 0.1]), []
    frames = [(0, [0, 0, 0]), (2.0, [1, -2, 0.3]), (2.1, [0.02, 0, 0]), (-1.0, [0, 0, -0.4])]
    for tick in range(1000):
        yaw, shift = frames[tick // 250]
        to_plan, attitude = Rotation.from_euler("z", yaw), Rotation.from_euler("xyz", [0, 0.006 * tick, 0.001 * tick])
        place = [0, 0, 0.3] + 0.002 * tick * velocity
        estimate = (*to_plan.apply(place) + shift, *(to_plan * attitude).as_quat(), *to_plan.apply(velocity))
        values = np.r_[np.zeros(24), attitude.as_quat(scalar_first=True), np.zeros(6)]
        mode = ["WALK", "STAND_UP", "READY", "EXECUTE"][tick // 250]
        odometry.update(Status(2000 * tick, mode, 0, 0, 0, estimate), Sensors(2000 * tick, *[0] * 8, values))
        errors.append([*odometry.pose()[:3] - place, *odometry.twist()[:3] - attitude.inv().apply(velocity)])
    assert np.abs(errors).max() < 1e-9
