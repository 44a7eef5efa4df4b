import pytest

from capriole.simulation.plant.scenario import PROFILES, SPANS, Scenario, parse_settings
from capriole_common.errors import InputError
from robots.description import load_robot


@pytest.mark.parametrize("profile", PROFILES)
def test_drawn_scenarios_fill_their_ranges_and_can_be_typed_back_exactly(profile):
    scenarios = [Scenario.draw(5, index, profile=profile) for index in range(300)]
    for key, (low, *_, high) in (SPANS["swept"] | SPANS["rough"] | SPANS[profile]).items():
        values = [getattr(scenario, key) for scenario in scenarios]
        assert low <= min(values) < low + 0.05 * (high - low) and high - 0.05 * (high - low) < max(values) <= high
    assert all(Scenario().changed(parse_settings(scenario.settings())) == scenario for scenario in scenarios)
    assert Scenario.draw(5, 7, profile=profile) == scenarios[7] != Scenario.draw(6, 7, profile=profile)


def test_holding_the_armature_holds_the_knees_too():
    assert Scenario.draw(0, 0, profile="lab").changed({"armature_scale": 1}).knee_armature_scale is None


def test_a_sweep_with_no_profile_draws_only_the_first_table():
    assert Scenario.draw(7, 3).changes().keys() == {*SPANS["swept"], "seed"}


def test_ranges_scale_with_the_robot(tmp_path):
    (tmp_path / "big.toml").write_text('base = "mini_cheetah"\npayload = 8.912\n[motor]\nvoltage = 48')
    small, big = (Scenario.draw(0, 0, robot, "rough") for robot in (None, load_robot(tmp_path / "big.toml")))
    assert (big.battery_v, big.payload_kg) == pytest.approx((2 * small.battery_v, 2 * small.payload_kg), abs=1e-3)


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
        Scenario().changed(parse_settings([setting]))
