"""A pose from outside: the walk to the mark, the way back on to the path, and a pose that goes wrong."""

from dataclasses import replace

import numpy as np
import pytest

import capriole
from benchmarks.pose_faults import FAULTS, POSE, has_fallen, with_fault
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.trial import Trial
from capriole.simulation.world import World
from runtime.modes import Mode
from runtime.settings import Settings
from tests.command_line import capriole_json

SETTINGS = Settings(solver="condensed")
OFF_MARK = {"start_error_m": 0.25, "start_error_deg": 20, "heading_deg": 70}


@pytest.fixture(scope="module")
def box():
    terrain = [{"kind": "box", "x": [1.0, 2.5], "height": 0.2}]
    return World.of(capriole.plan({"name": "up", "terrain": terrain, "goal": {"position": [1.6, 0]}}, trials=0))


def place(lockstep):
    return lockstep.robot.plant.pose_on_terrain()[:2]


@pytest.mark.parametrize(("hz", "lag", "estimator"), [(10, 150, None), (200, 5, None), (30, 60, "truth")])
def test_it_walks_to_its_mark_and_ends_on_its_goal(box, hz, lag, estimator):
    lockstep = Lockstep(box, SETTINGS, Scenario(**OFF_MARK, pose_hz=hz, pose_lag_ms=lag, seed=hz), estimator=estimator)
    assert np.linalg.norm(place(lockstep)) == pytest.approx(0.25)
    lockstep.run_until(0)
    assert np.linalg.norm(place(lockstep)) < 0.03
    assert lockstep.fly().success and lockstep.runtime.mode is Mode.HOLD
    assert np.linalg.norm(place(lockstep) - [1.6, 0]) < 0.04


def test_with_no_pose_it_says_where_to_put_the_robot_and_misses_from_elsewhere(box):
    lockstep = Lockstep(box, SETTINGS, Scenario(**OFF_MARK, seed=2))
    lockstep.fly()
    assert any(
        "x = 0.00, y = 0.00 m" in notice and "from the first edge" in notice for notice in lockstep.runtime.notices
    )
    assert np.linalg.norm(place(lockstep) - [1.6, 0]) > 0.2


def test_a_plan_that_needs_a_pose_is_simulated_with_one_and_refused_without(box):
    meta = box.plan.meta | {"motion": box.plan.meta["motion"] | {"needs_pose": True}}
    plan = replace(box.plan, meta=meta)
    assert capriole.simulate(plan, solver="condensed", **OFF_MARK).success
    blind = capriole.simulate(plan, solver="condensed", pose_hz=0)
    assert "needs a pose from outside" in blind.failures[0] and "the motion never started" in blind.failures


def test_on_a_level_floor_no_plan_needs_a_pose():
    with pytest.raises(capriole.InputError, match="needs_pose: on a level floor"):
        capriole.load_motion({"needs_pose": True, "goal": {"position": [1, 0]}})


def test_a_trick_on_a_level_floor_flies_where_the_robot_stands():
    plan = capriole.plan("twist", trials=0)
    robot = Trial(World.of(plan), Scenario()).robot
    robot.remove_guard()
    modes = set()
    with capriole.Controller(plan, solver="condensed") as controller:
        while controller.mode != "EXECUTE":
            controller.locate([5, -3, 0.3], [1, 0, 0, 0], 0.05)
            controller.request("stand" if controller.mode == "PASSIVE" else "fly")
            drive = controller.step(*capriole.Sensors.unpack(robot.measure()))
            for name, values in drive._asdict().items():
                setattr(robot.drive, name, values.tolist())
            robot.advance()
            modes.add(controller.mode)
        with pytest.raises(capriole.InputError, match="position is"):
            controller.locate([1, 2], [1, 0, 0, 0])
        controller.locate([np.nan] * 3, [0] * 4, np.inf)
    assert "WALK" not in modes


def test_the_estimate_is_corrected_gently_and_never_in_a_committed_jump(box):
    lockstep = Lockstep(box, SETTINGS, Scenario(**POSE))
    lockstep.run_until(0.1)
    lockstep.robot.pose_sensor.spoil = lambda pose: pose._replace(position=pose.position + np.array([0, 0.08, 0]))
    estimator, moves = lockstep.runtime.pipeline.estimator, []
    move = estimator.move
    estimator.move = lambda shift, angle: (
        moves.append((abs(shift), lockstep.runtime.supervisor.mid_jump)),
        move(shift, angle),
    )
    lockstep.fly()
    assert 0 < max(size for size, _ in moves) < 0.11 * 0.002 and not any(committed for _, committed in moves)
    assert place(lockstep) == pytest.approx([1.6, -0.08], abs=0.03)


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize("begin", [1.3, 3.0])
def test_a_faulty_pose_never_makes_it_fall(box, name, begin):
    lockstep = with_fault(box, Scenario(**OFF_MARK, **POSE, seed=2), FAULTS[name], begin)
    run = lockstep.fly()
    assert not has_fallen(lockstep)
    if name in ("One in five is wild", "All are wild for 0.5 s", "It is silent for 0.5 s"):
        assert run.success
    if name == "It is lost":
        assert "the pose from outside is lost" in run.fault


def test_it_does_not_walk_through_the_terrain_to_its_mark(box):
    lockstep = Lockstep(box, SETTINGS, Scenario(**POSE))
    lockstep.robot.pose_sensor.spoil = lambda pose: pose._replace(position=pose.position + np.array([1.1, 0, 0]))
    assert "an edge of the terrain in its way" in lockstep.fly().fault
    assert np.linalg.norm(place(lockstep)) < 0.02


def test_a_flight_with_a_pose_replays_exactly(box, tmp_path, capfd):
    capriole.simulate(box.plan, log=tmp_path / "log", solver="condensed", **OFF_MARK, **POSE)
    status, result = capriole_json(capfd, "replay", tmp_path / "log")
    assert status == 0 and result["identical"]
