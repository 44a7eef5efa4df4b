import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from capriole.simulation.lockstep import simulate
from capriole.simulation.plant.scenario import Scenario
from firmware_bridge.eventlog import encode_event
from firmware_bridge.messages import COMMAND_CHANNEL, SENSORS_CHANNEL, Command
from firmware_bridge.mini_cheetah.stock_messages import IMU, LEG_DATA
from runtime.logs.events import Events
from runtime.logs.format import HEADER_CHANNEL, PLAN_CHANNEL, read_log
from runtime.logs.replay import Comparison
from runtime.settings import Settings
from tests.command_line import capriole_json
from tests.private_network import require_private_network
from tests.reference_logs import FOLDER, LOGS


def rewritten(source, target, change):
    """`change` takes the list of events and returns the ones to write."""
    target.write_bytes(b"".join(encode_event(n, *event) for n, event in enumerate(change(list(Events(source))))))
    return target


def with_header(**changes):
    def change(events):
        return [events[0]._replace(data=json.dumps(json.loads(events[0].data) | changes).encode()), *events[1:]]

    return change


def nudged(events):
    """One bit of one torque of command 500."""
    index = [i for i, event in enumerate(events) if event.channel == COMMAND_CHANNEL][500]
    command = Command.decode(events[index].data)
    command.joints[0, 5] = np.nextafter(np.float32(command.joints[0, 5]), np.float32(99))
    events[index] = events[index]._replace(data=command.encode())
    return events


def test_replay_on_the_same_build_is_exact_and_needs_only_the_log(capfd, flown):
    status, result = capriole_json(capfd, "replay", flown[1])
    assert (status, result["identical"], result["same_build"], result["cut"]) == (0, True, True, False)
    assert result["commands"] == len(read_log(flown[1]).messages(COMMAND_CHANNEL)) > 1000


def test_lcm_logplayer_reads_every_event_of_a_log(flown):
    player = [Path(sys.executable).with_name("lcm-logplayer"), "--lcm-url=memq://", "--speed=1000", "--verbose"]
    played = subprocess.run([*player, flown[1]], capture_output=True, text=True, check=True).stdout
    assert played.count(" Channel ") == len(list(Events(flown[1])))


def test_one_changed_bit_is_found_on_the_same_build_and_allowed_from_another(capfd, flown, tmp_path):
    status, result = capriole_json(capfd, "replay", rewritten(flown[1], tmp_path / "a", nudged))
    difference = result["first_difference"]
    assert (status, difference["command"], difference["time"], difference["field"]) == (1, 500, 1, "tau_ff of FL_knee")
    status, result = capriole_json(capfd, "replay", rewritten(tmp_path / "a", tmp_path / "b", with_header(build="old")))
    assert (status, result["identical"], result["same_build"]) == (0, False, False)


def test_a_gain_changed_by_a_thousandth_is_caught_even_across_builds(capfd, flown, tmp_path):
    log = rewritten(flown[1], tmp_path / "log", with_header(build="old"))
    status, result = capriole_json(capfd, "replay", log, "--tune", f"swing_kp={1.001 * Settings().swing_kp}")
    assert status == 1 and result["first_difference"]["field"].startswith("kp of")


def test_a_log_from_an_earlier_controller_opens_whole_and_is_called_so(capfd, flown, tmp_path):
    log = rewritten(flown[1], tmp_path / "log", with_header(build="old", controller_version=1))
    _, result = capriole_json(capfd, "replay", log, "--tune", "swing_kp=1.0")
    assert result["earlier_controller"] and result["commands"] == len(read_log(log).messages(COMMAND_CHANNEL))
    assert "from an earlier controller" in Comparison(False, False, True, first_difference="x").describe()


def test_a_log_cut_by_a_power_loss_replays_up_to_the_cut(capfd, flown, tmp_path):
    data = flown[1].read_bytes()
    (tmp_path / "cut").write_bytes(data[: data.index(COMMAND_CHANNEL.encode(), len(data) // 2) + 100] + bytes(4096))
    status, result = capriole_json(capfd, "replay", tmp_path / "cut")
    assert (status, result["cut"], result["identical"]) == (0, True, True) and 300 < result["commands"] < 1000


def test_replay_in_real_time_goes_over_udp_and_is_exact(capfd, flown, tmp_path):
    require_private_network()
    status, result = capriole_json(
        capfd, "replay", rewritten(flown[1], tmp_path / "a", lambda e: e[:2000]), "--realtime"
    )
    assert (status, result["identical"]) == (0, True) and result["timing"]["median_us"] > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda events: events[:1], "the plan in it is cut or damaged"),
        (lambda events: [events[0], events[1]._replace(data=events[1].data[:-9])], "the plan in it is cut or damaged"),
        (lambda events: events[:2], "holds no command"),
        (lambda events: [events[0]._replace(data=b"[]"), *events[1:]], "header is damaged"),
        (with_header(log_version=2), "upgrade Capriole"),
        (with_header(settings={"kp": 1}), "settings do not suit"),
        (lambda events: [e for e in events if e.channel == SENSORS_CHANNEL], "neither Capriole's header nor"),
    ],
)
def test_a_log_that_cannot_be_replayed_is_refused_by_name(capfd, flown, tmp_path, change, message):
    status, result = capriole_json(capfd, "replay", rewritten(flown[1], tmp_path / "odd.lcmlog", change))
    assert status == 2 and "odd.lcmlog: " in result["error"] and message in result["error"]


@pytest.mark.parametrize("name", LOGS)
def test_the_reference_logs_replay_with_todays_gains(capfd, name):
    """If the runtime was changed on purpose, renew them with `make reference-logs`."""
    log = FOLDER / f"{name}.lcmlog"
    status, result = capriole_json(capfd, "replay", log, "--defaults")
    assert (status, result["first_difference"], result["source"]) == (0, None, "simulated")
    assert result["commands"] == sum(event.channel == COMMAND_CHANNEL for event in Events(log)) > 400
    assert not result["unlike_defaults"]


def test_a_stock_log_gives_the_trunks_path_and_the_touchdowns(capfd, world, tmp_path):
    quick = Scenario(heading_deg=40, imu_hz=500, imu_lag_ms=0, encoder_lag_ms=0, belt_hz=0, backlash_rad=0)
    flight = simulate(world, Settings(solver="condensed"), quick, log=(log := tmp_path / "log"))
    assert {HEADER_CHANNEL, PLAN_CHANNEL, LEG_DATA.channel, IMU.channel} < {event.channel for event in Events(log)}
    stock = rewritten(log, tmp_path / "stock", lambda events: [e for e in events if "CAPRIOLE" not in e.channel])
    status, result = capriole_json(capfd, "replay", stock, "--out", tmp_path / "estimate.npz")
    with np.load(tmp_path / "estimate.npz") as saved:
        t, position = saved["t"][-len(flight.truth.tau) :], saved["estimate"][-len(flight.truth.tau) :, :3]
    assert status == 0
    np.testing.assert_allclose(position - position[0], flight.truth.q[:-1, :3] - flight.truth.q[0, :3], atol=0.02)
    apex = flight.truth.q[:, 2].argmax()
    landings = flight.truth.t[apex + flight.truth.contact[apex:].argmax(axis=0)]
    detected = {event["leg"]: event["detected"] - t[0] for event in reversed(result["touchdowns"])}
    np.testing.assert_allclose([detected[leg] for leg in range(4)], landings, atol=0.011)
