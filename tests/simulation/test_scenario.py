from dataclasses import asdict

import pytest

from capriole.simulation.plant.scenario import SWEPT, Scenario
from capriole_common.errors import InputError


def test_drawn_scenarios_fill_their_ranges_and_can_be_typed_back_exactly():
    scenarios = [Scenario.draw(5, index) for index in range(300)]
    for key, (low, high) in SWEPT.items():
        values = [asdict(scenario)[key] for scenario in scenarios]
        assert low <= min(values) < low + 0.05 * (high - low) and high - 0.05 * (high - low) < max(values) <= high
    assert all(Scenario().with_settings(scenario.settings()) == scenario for scenario in scenarios)
    assert Scenario.draw(5, 7) == scenarios[7] != Scenario.draw(6, 7)


def test_the_battery_is_drawn_in_proportion_to_the_robots_voltage():
    assert 44 <= Scenario.draw(0, 0, nominal_voltage=48).battery_v <= 50


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("fricton=0.5", 'did you mean "friction"'),
        ("friction", "no value"),
        ("friction=0,5", "with a decimal point"),
        ("friction=nan", "from 0.01 to 5"),
        ("delay_ms=3ms", "no unit"),
        ("packet_loss=2", "from 0 to 1"),
        ("landing_height=3", "from -1 to 1"),
        ("seed=1.5", "whole number"),
        ("seed=-1", "whole number"),
    ],
)
def test_a_bad_setting_is_refused_with_the_fix(setting, message):
    with pytest.raises(InputError, match=message):
        Scenario().with_settings([setting])
