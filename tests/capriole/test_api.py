"""The Python API, used as docs/python.md shows."""

import subprocess
import sys

import numpy as np
import pytest

import capriole
from tests.command_line import capriole_json

QUICK = {"solver": "condensed"}


@pytest.fixture(scope="module")
def twist(planned):
    return capriole.load(planned("twist"))


def at_rest(plan):
    return {"q": plan.q[0, 7:], "qd": np.zeros(12), "quat_wxyz": [1, 0, 0, 0], "gyro": [0, 0, 0], "acc": [0, 0, 9.81]}


def test_a_run_its_log_and_its_report_come_from_a_script(twist, tmp_path):
    run = capriole.simulate(twist, log=tmp_path / "log", heading_deg=np.float32(90), seed=np.int64(3), **QUICK)
    assert (run.success, run.failures, run.scenario.heading_deg) == (True, [], 90)
    assert (run.q.shape, run.v.shape, run.tau.shape) == ((run.t.size, 19), (run.t.size, 18), (run.t.size - 1, 12))
    log = capriole.read_log(str(tmp_path / "log"))
    start = log.status.t[log.status.mode == "EXECUTE"][0]
    assert np.interp(start + 0.5, log.sensors.t, log.sensors.q[:, 2]) == pytest.approx(run.q[250, 9], abs=0.05)
    assert log.commands.tau_ff.shape == (log.commands.t.size, 12)
    touchdowns = [event["t"] - start for event in log.events if event["event"] == "touchdown"]
    assert touchdowns[:4] == pytest.approx([0.7] * 4, abs=0.04)
    assert np.array_equal(log.trajectory.q, twist.q)
    capriole.write_report(twist, str(tmp_path / "twist.html"), runs=[run])
    assert "succeeded in simulation" in (tmp_path / "twist.html").read_text()


def test_a_sweeps_run_can_be_flown_again_from_its_keywords(twist):
    sweep = capriole.sweep(twist, runs=2, seed=7, profile="rough", friction=0.7, **QUICK)
    assert (sweep.runs, {result.scenario.friction for result in sweep.results}) == (2, {0.7})
    assert capriole.simulate(twist, **sweep.results[1].keywords, **QUICK).verdict == sweep.results[1].verdict


def test_a_users_controller_meets_the_same_guard_and_is_reset_for_each_run(twist):
    class Wild:
        def reset(self):
            self.times = []

        def __call__(self, sensors, time):
            self.times.append(time)
            return capriole.Drive(tau_ff=1000.0 * (time < 0.1), q_des=sensors.q, kd=1)

    run = capriole.simulate(twist, controller=(wild := Wild()))
    assert wild.times[:2] == pytest.approx([0, 0.002])
    assert 10 < run.tau[:, 0].max() < 17
    assert (run.success, run.summary()["controller"]) == (False, "own")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plan: capriole.simulate(plan, imu_lag=3), 'no keyword "imu_lag"; did you mean "imu_lag_ms"'),
        (lambda plan: capriole.simulate(plan, friction=float("nan")), "friction is nan"),
        (lambda plan: capriole.simulate(plan, seed=1.5), "whole number"),
        (lambda plan: capriole.simulate(plan, tune={"mpchz": 1}), 'did you mean "mpc_hz"'),
        (lambda plan: capriole.simulate(plan, tune="mpc_hz=1"), "give a dict"),
        (lambda plan: capriole.simulate(plan, controller="lqr"), "mpc or convex or pd"),
        (lambda plan: capriole.simulate(plan, controller=lambda sensors, time: None), "return a capriole.Drive"),
        (lambda plan: capriole.simulate(plan, controller=lambda s, t: capriole.Drive(kp=[1, 2])), r"kp has shape \(2"),
        (lambda plan: capriole.simulate(capriole.load_motion("twist")), "trajectory is a Motion"),
        (lambda plan: capriole.sweep(plan, runs=0), "runs is 0"),
        (lambda plan: capriole.sweep(plan, profile="smooth"), 'give "rough"'),
        (lambda plan: capriole.Controller(plan, swing_pk=1), 'did you mean "swing_kp"'),
        (lambda plan: capriole.write_report(plan, "a.html", runs=[3]), "runs has a int"),
    ],
)
def test_a_bad_argument_is_named(twist, call, message):
    with pytest.raises(capriole.InputError, match=message):
        call(twist)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": np.zeros(19)}, r"q has shape \(19,\)"),
        ({"gyro": [0, np.nan, 0]}, r"gyro\[1\] is nan"),
        ({"acc": "up"}, "acc is 'up'"),
        ({"quat_wxyz": [0, 0, 0, 0]}, "unit quaternion"),
    ],
)
def test_a_bad_reading_is_named_and_changes_nothing(twist, change, message):
    with capriole.Controller(twist, **QUICK) as spoiled, capriole.Controller(twist, **QUICK) as clean:
        for controller in (spoiled, clean):
            controller.step(**at_rest(twist))
            controller.request("stand")
        with pytest.raises(capriole.InputError, match=message):
            spoiled.step(**at_rest(twist) | change)
        assert np.array_equal(spoiled.step(**at_rest(twist)), clean.step(**at_rest(twist)))


def test_a_controller_refuses_early_requests_and_keeps_its_log_through_an_exception(twist, tmp_path, capfd):
    with pytest.raises(ZeroDivisionError), capriole.Controller(twist, log=tmp_path / "log", **QUICK) as controller:
        assert "call step first" in controller.request("stand")
        assert not controller.step(**at_rest(twist)).kp.any()
        assert "needs mode READY" in controller.request("fly")
        assert controller.request("stand") is None
        assert controller.step(**at_rest(twist)).kp.all()
        assert (controller.mode, controller.fault) == ("STAND_UP", None)
        print(1 / 0)
    assert capriole_json(capfd, "replay", tmp_path / "log")[1]["identical"]
    with pytest.raises(capriole.InputError, match="closed"):
        controller.step(**at_rest(twist))


@pytest.mark.parametrize("name", ["robots.py", "runtime.py", "offline/__init__.py"])
def test_a_users_file_that_hides_a_package_of_ours_is_named(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).touch()
    (tmp_path / "script.py").write_text("import capriole")
    said = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True).stderr
    assert f"{tmp_path / name.removesuffix('/__init__.py')} hides Capriole's own package" in said
