"""A user's estimator and controller, in the simulator and through `Controller`."""

import numpy as np
import pytest

import capriole
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.trial import Trial
from capriole.simulation.verdict import judge
from capriole.simulation.world import World
from capriole_common import rotations
from trajectories.file import load


@pytest.fixture(scope="module")
def twist(planned):
    return load(planned("twist"))


def playback(plan, seen=None):
    def policy(sensors, time):
        if seen is not None:
            seen.append((time, sensors.state))
        knot = min(int(np.searchsorted(plan.t, time, "right")), len(plan.tau)) - 1
        return capriole.Drive(plan.tau[knot], plan.q[knot + 1, 7:], plan.v[knot, 6:], kp=60, kd=2)

    return policy


def in_another_frame(sensors):
    (q, v, contact), turn = sensors.state, rotations.from_rpy([0, 0, 2.0])
    pose = [*(rotations.matrix(turn) @ q[:3] + [3, -2, 1]), *rotations.multiply(turn, q[3:7])]
    return capriole.State(np.append(pose, q[7:]), v, contact)


def test_a_controller_is_given_the_estimate_in_the_trajectorys_conventions(twist):
    seen = []
    run = capriole.simulate(twist, playback(twist, seen))
    for tick in (0, 100, 250, 450):
        time, (q, v, contact) = seen[tick]
        assert time == pytest.approx(run.t[tick])
        assert q == pytest.approx(run.q[tick], abs=0.06) and v[:3] == pytest.approx(run.v[tick, :3], abs=0.25)
        assert list(contact) == [tick != 250] * 4


@pytest.mark.parametrize("robot", ["mini_cheetah", "go2", "a1"])
def test_the_mpc_lands_with_the_true_state(planned, robot):
    seen, plan = [], load(planned("twist", robot))
    assert capriole.simulate(plan, estimator="truth", solver="condensed").success
    run = capriole.simulate(plan, playback(plan, seen), estimator="truth", encoder_lag_ms=4)
    assert seen[200][1].v == pytest.approx(run.v[198], abs=1e-9)


def test_an_estimate_may_be_in_any_level_frame(twist):
    same, turned = (
        capriole.simulate(twist, estimator=estimator, solver="condensed")
        for estimator in (lambda sensors: sensors.state, in_another_frame)
    )
    assert same.success and turned.q[-1] == pytest.approx(same.q[-1], abs=1e-3)


def test_a_wrong_estimate_is_believed(twist):
    def sideways(sensors):
        return sensors.state._replace(v=sensors.state.v + 3 * np.eye(18)[1])

    assert capriole.sweep(twist, 2, estimator=sideways, solver="condensed").successes == 0


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ("true", 'give "truth", or a function'),
        (lambda sensors: None, "return a capriole.State"),
        (lambda sensors: sensors.state._replace(q=np.zeros(12)), r"the state's q has shape \(12,\); give 19"),
        (lambda sensors: sensors.state._replace(q=np.zeros(19)), "give a unit quaternion"),
        (lambda sensors: sensors.state._replace(v=np.full(18, np.nan)), r"the state's v\[0\] is nan"),
    ],
)
def test_a_bad_estimator_is_named(twist, estimator, message):
    with pytest.raises(capriole.InputError, match=message):
        capriole.simulate(twist, estimator=estimator, solver="condensed")


@pytest.mark.parametrize("own_controller", [True, False])
def test_they_fly_a_jump_through_the_controller_class(planned, tmp_path, own_controller):
    plan = load(planned("jump"))
    world = World.of(plan)
    trial = Trial(world, Scenario())
    robot, stages = trial.robot, {"controller": playback(plan) if own_controller else "mpc"}
    robot.remove_guard()
    with capriole.Controller(plan, estimator=in_another_frame, log=tmp_path / "log", **stages) as controller:
        while not trial.finished and robot.time_us < 6e6:
            controller.request("stand" if controller.mode == "PASSIVE" else "fly" * (trial.start_us is None))
            drive = controller.step(*capriole.Sensors.unpack(robot.measure()))
            robot.drive.tau_ff, robot.drive.q_des, robot.drive.qd_des, robot.drive.kp, robot.drive.kd = map(list, drive)
            if controller.mode == "EXECUTE":
                trial.begin(robot.time_us)
            trial.advance()
    assert controller.mode == "HOLD" and judge(world, trial.truth(), controller.fault).failures == []
    assert capriole.read_log(tmp_path / "log").notes("own estimator")
    with pytest.raises(capriole.InputError, match="give a function"):
        capriole.Controller(plan, estimator="truth")
