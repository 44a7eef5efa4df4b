from pathlib import Path

import numpy as np
import pytest

from capriole.simulation.lockstep import Lockstep, simulate
from capriole.simulation.plant.scenario import Scenario
from runtime.logs.format import read_log
from runtime.settings import Settings
from tests.command_line import capriole_json
from tests.private_network import require_private_network

FAST = Settings(solver="condensed")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_sim_writes_the_ground_truth_and_a_log_that_says_it_is_simulated(capfd, planned, world):
    words = ["--solver", "condensed", "--set", "heading_deg=90", "--set", "landing_height=0.03", "--out", "truth.npz"]
    status, result = capriole_json(capfd, "sim", planned("twist"), *words)
    assert (status, result["success"], result["ground_shift_m"]) == (0, True, 0.03)
    with np.load("truth.npz", allow_pickle=False) as truth:
        t, q, v, tau = (truth[name] for name in ("t", "q", "v", "tau"))
    assert (q.shape, v.shape, tau.shape) == ((t.size, 19), (t.size, 18), (t.size - 1, 12))
    assert t[0] == 0 and t[-1] >= world.plan.duration + 1
    np.testing.assert_allclose(np.diff(t), 0.002)
    np.testing.assert_allclose(q[0, 3:7], [0, 0, 0.5**0.5, 0.5**0.5], atol=0.02)
    np.testing.assert_allclose(world.robot.leg_points(q[-1])[:, 3, 2], 0.03, atol=1e-3)
    assert read_log(Path("runs/twist.lcmlog")).header["source"] == "simulated"


def test_lockstep_is_the_same_to_the_bit_for_a_seed(world):
    first, again, other = (simulate(world, FAST, Scenario(packet_loss=0.02, seed=seed)).truth.q for seed in (3, 3, 4))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_it_stands_up_from_the_ground_and_flies(world):
    assert Lockstep(world, FAST, lying=True).fly().verdict.failures == []


@pytest.mark.parametrize(
    ("setting", "failure"),
    [("battery_v=4", "from the goal"), ("packet_loss=1", "never started"), ("delay_ms=30", "fault")],
)
def test_a_failed_run_exits_1_and_says_why(capfd, planned, setting, failure):
    status, result = capriole_json(
        capfd, "sim", planned("twist"), "--solver", "condensed", "--set", setting, "--out", "o"
    )
    assert (status, result["success"]) == (1, False) and failure in "; ".join(result["failures"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "mass-scale=2"], 'did you mean "mass_scale"'),
        (["--tune", "mpc_hz=fast"], "mpc_hz is 'fast'"),
        (["--tune", "mpchz=200"], "mpc_hz"),
        (["--out", "."], "is a folder"),
        (["--out", "same", "--log", "./same"], "two of the outputs"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(capfd, planned, tmp_path, words, message):
    status, result = capriole_json(capfd, "sim", planned("twist"), *words)
    assert status == 2 and message in result["error"] and not list(tmp_path.iterdir())


def test_in_real_time_it_flies_over_udp_and_the_log_replays_exactly(capfd, planned):
    """Whether it lands depends on how busy the computer is, which is a benchmark's business."""
    require_private_network()
    _, flight = capriole_json(capfd, "sim", planned("twist"), "--realtime", "--solver", "condensed", "--log", "log")
    assert isinstance(flight["deadline_misses"], int)
    status, replay = capriole_json(capfd, "replay", "log")
    assert (status, replay["identical"], replay["source"]) == (0, True, "simulated") and replay["commands"] > 100
