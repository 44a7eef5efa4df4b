import pytest

from capriole_common.errors import InputError
from runtime.settings import Settings


def test_settings_survive_json():
    settings = Settings(controller="pd", feedforward=False, mpc_hz=250)
    assert Settings.from_json(settings.to_json()) == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"mpc_hz": 501}', "from 10 to 500"),
        ('{"mpc_hz": NaN}', "mpc_hz is nan"),
        ('{"mpc_hz": "100"}', "must be a number"),
        ('{"mpc_hz": true}', "must be a number"),
        ('{"iteration_cap": 2.5}', "whole number"),
        ('{"feedforward": 1}', "true or false"),
        ('{"solver": "osqp"}', "acados or condensed"),
        ('{"swing_pk": 1}', 'did you mean "swing_kp"'),
        ("[]", "JSON object"),
        ("{", "not JSON"),
    ],
)
def test_a_bad_setting_is_named(text, message):
    with pytest.raises(InputError, match=message):
        Settings.from_json(text)
