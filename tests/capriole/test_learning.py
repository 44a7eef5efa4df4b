"""Fly, learn and fly again, on a simulated robot that differs from its model."""

import numpy as np
import pytest

import capriole
from capriole.learning.jumps import jumps_of
from tests.command_line import capriole_json

# Its feet slip, and resist turning.
ROBOT = {"plant": "go2", "foot_spin_m": 0.02, "foot_roll_m": 0.01, "friction": 0.4, "solver": "condensed"}


@pytest.fixture(scope="module")
def twist():
    return capriole.plan(capriole.load_motion("twist", "go2"), trials=0)


@pytest.fixture(scope="module")
def rounds(twist, tmp_path_factory):
    """The logs and the verdicts of three flights, and the plan that is learned from them all."""
    folder, plan, logs, verdicts = tmp_path_factory.mktemp("learning"), twist, [], []
    for number in range(1, 4):
        logs.append(folder / f"{number}.lcmlog")
        verdicts.append(capriole.simulate(plan, log=logs[-1], noise_seed=number, **ROBOT).verdict)
        plan = capriole.learn(logs, trials=1)
    return logs, verdicts, plan


def test_the_touchdown_comes_nearer_to_the_plan(rounds):
    _, verdicts, plan = rounds
    last = capriole.simulate(plan, noise_seed=9, **ROBOT).verdict
    assert verdicts[0].landing_attitude_error_deg > 15
    assert not last.failures and last.landing_attitude_error_deg < 5 and last.landing_position_error_m < 0.04


def test_a_learned_plan_keeps_its_goal_and_is_stored_whole(twist, rounds, tmp_path):
    plan = rounds[2]
    capriole.save(plan, tmp_path / "learned.npz")
    stored = capriole.load(tmp_path / "learned.npz", "go2")
    assert stored.name == "twist" and stored.meta["learning"]["rounds"] == 3 and stored.meta["trials"]["runs"] == 1
    assert np.allclose(stored.q[-1, :7], twist.q[-1, :7], atol=0.02) and np.array_equal(stored.learned, plan.learned)
    assert capriole.audit(stored).passed
    stored.learned = None
    assert "equations of motion" in [check.name for check in capriole.audit(stored).failures]


def test_it_is_tried_on_the_learned_robot_unless_a_plant_is_named(rounds):
    learned, model = (capriole.simulate(rounds[2], solver="condensed", plant=plant).verdict for plant in (None, "go2"))
    assert not learned.failures and learned.landing_attitude_error_deg < model.landing_attitude_error_deg - 5


def test_findings_say_what_went_wrong_in_the_log_and_in_its_report(rounds, tmp_path):
    log = rounds[0][0]
    findings = capriole.read_log(log).findings
    assert any("too little yaw momentum" in finding for finding in findings)
    assert any(finding.startswith("touched down") and "mostly in yaw" in finding for finding in findings)
    capriole.write_report(log, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "too little yaw momentum" in page and "Flown minus planned" in page


def test_the_good_part_of_a_crash_is_used(tmp_path):
    plan = capriole.plan(capriole.load_motion("backflip", "go2"), trials=0)
    (tmp_path / "damped.toml").write_text('base = "go2"\n[motor]\nviscous = 0.8\n')
    robot = {"plant": tmp_path / "damped.toml", "solver": "condensed"}
    first = capriole.simulate(plan, log=tmp_path / "crash.lcmlog", **robot)
    second = capriole.simulate(capriole.learn(tmp_path / "crash.lcmlog", trials=0), **robot)
    assert first.fault and second.success


def test_noise_does_not_spoil_a_good_plan(tmp_path):
    first = plan = capriole.plan("twist", trials=0)
    for number in range(1, 4):
        capriole.simulate(plan, log=tmp_path / "log", plant="mini_cheetah", noise_seed=number, solver="condensed")
        plan = capriole.learn(tmp_path / "log", trials=0)
    swept = capriole.sweep(plan, 4, plant="mini_cheetah", solver="condensed", jobs=1)
    assert swept.successes == 4 and np.abs(plan.com - first.com).max() < 0.03 and jumps_of(plan) == jumps_of(first)


def test_a_limit_of_the_users_own_still_holds(tmp_path):
    limit = capriole.Limit(lambda knot: knot.foot[:, 2] - knot.q[2], upper=-0.16, name="feet down")
    capriole.simulate(capriole.plan("jump", terms=[limit], trials=0), log=tmp_path / "log", mass_scale=1.1)
    plan = capriole.learn(tmp_path / "log", trials=0)
    assert (plan.foot[..., 2] - plan.q[:, 2:3]).max() < -0.159
    assert "feet down" in [check.name for check in capriole.audit(plan).checks]


@pytest.mark.parametrize(
    ("motion", "robot", "words"), [("jump", "go2", '"jump" was flown here'), ("twist", "a1", 'the robot "a1"')]
)
def test_logs_that_do_not_belong_together_are_refused(rounds, tmp_path, motion, robot, words):
    other = capriole.plan(capriole.load_motion(motion, robot), trials=0)
    capriole.simulate(other, log=tmp_path / "other.lcmlog", solver="condensed")
    with pytest.raises(capriole.InputError, match=f"other.lcmlog: .*{words}"):
        capriole.learn([rounds[0][0], tmp_path / "other.lcmlog"])


def test_the_command_prints_the_findings_and_never_replaces_its_log(rounds, tmp_path, capfd):
    log = rounds[0][0]
    status, out = capriole_json(capfd, "learn", log, "--out", tmp_path / "better.npz", "--trials", "0")
    assert status == 0 and out["findings"] == capriole.read_log(log).findings
    assert capriole.load(tmp_path / "better.npz").learned is not None
    before = log.read_bytes()
    assert capriole_json(capfd, "learn", log, "--out", log, "--trials", "0")[0] == 2 and log.read_bytes() == before


def test_a_robots_file_as_the_plant_carries_its_payload_once(tmp_path):
    (tmp_path / "loaded.toml").write_text('base = "mini_cheetah"\npayload = 1.0\n')
    plan = capriole.plan(capriole.load_motion("jump", tmp_path / "loaded.toml"), trials=0)
    runs = [
        capriole.simulate(plan, solver="condensed", **keys)
        for keys in ({"plant": tmp_path / "loaded.toml"}, {"plant": "mini_cheetah", "payload_kg": 1.0})
    ]
    assert [run.force[-50:, :, 2].sum(axis=1).mean() / 9.81 for run in runs] == pytest.approx([9.912] * 2, abs=0.05)
    with pytest.raises(capriole.InputError, match='it is not the robot "'):
        capriole.simulate(plan, plant="go2")


def test_a_hard_landing_is_not_blamed_on_the_push_of_the_next_jump(tmp_path):
    entries = [{"motion": "backflip"}, {"gait": "trot", "speed": 0.3, "strides": 2}, {"motion": "jump"}]
    plan, log = capriole.plan({"robot": "go2", "phase": entries}, trials=0), tmp_path / "run.lcmlog"
    capriole.simulate(plan, solver="condensed", log=log, landing_height=-0.03, mass_scale=1.1)
    findings = capriole.read_log(log).findings
    assert findings and not any("limit" in finding for finding in findings)
