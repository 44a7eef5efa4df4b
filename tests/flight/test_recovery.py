"""Other motions and robots on the same gains, and what the controller does about errors."""

import numpy as np
import pytest

from runtime.reference import holding
from runtime.settings import Settings


def feet(run):
    return run.world.robot.leg_points(run.robot.plant.state()[0])[:, 3]


def push(run, velocity, ticks=10):
    """On the trunk, with the impulse that would change the whole robot's velocity by this much."""
    plant = run.robot.plant
    force = plant.data.xfrc_applied[plant.model.body("trunk").id, :3]
    force[:] = run.world.robot.mass * np.array(velocity) / (0.002 * ticks)
    for _ in range(ticks):
        run.step()
    force[:] = 0


@pytest.mark.parametrize("name", ["trot", "box", "backflip", "zero_g"])
def test_other_motions_fly_on_the_same_gains(start, name):
    assert start(name, mass_scale=1.05, delay_ms=4).fly().verdict.failures == []


def test_a_pushed_trot_steps_the_way_it_is_pushed_and_still_reaches_its_goal(start):
    calm, pushed = start("trot"), start("trot")
    plan = calm.world.plan
    knot, leg = np.argwhere(plan.contact[1:] & ~plan.contact[:-1])[4]
    touchdown = plan.t[knot + 1]
    pushed.run_until(touchdown - 0.12)
    push(pushed, [0, 0.5, 0])
    for run in (calm, pushed):
        run.run_until(touchdown + 0.03)
    assert feet(pushed)[leg, 1] - feet(calm)[leg, 1] > 0.02
    verdict = pushed.fly().verdict
    assert verdict.failures == []
    assert verdict.position_error_m < 0.02


def test_after_a_landing_far_off_it_steps_to_the_goal(start):
    misplaced = {}
    for rounds in (0, 2):
        run = start(settings=Settings(solver="condensed", settle_rounds=rounds), settle=1.5)
        run.run_until(0.32)
        push(run, [0.3, 0, 0])
        verdict = run.fly().verdict
        misplaced[rounds] = np.linalg.norm((feet(run) - run.world.plan.foot[-1]).mean(axis=0))
    assert verdict.failures == []
    assert verdict.position_error_m < 0.02
    assert misplaced[2] < 0.04 < 0.06 < misplaced[0]


@pytest.mark.parametrize("scale", [0.85, 1.15])
def test_the_robot_is_weighed_before_it_takes_off(start, scale):
    run = start(mass_scale=scale)
    run.run_until(0.32)
    assert run.runtime.pipeline.controller.force_scale == pytest.approx(scale, abs=0.05)


@pytest.mark.parametrize("weaker", [{"mass_scale": 1.1}, {"motor_strength": 0.9, "payload_kg": 0.5}])
def test_a_backflip_that_needs_more_than_its_hips_can_give_still_lands(start, weaker):
    assert start("backflip", **weaker).fly().verdict.failures == []


def test_a_running_jump_does_not_correct_its_spin_twice(start):
    run = start("running_jump", imu_lag_ms=8)
    run.run_until(1.8)
    assert abs(run.runtime.pipeline.tracker.memory.error[4]) < 0.008


def test_late_in_its_flight_a_running_jump_has_room_over_the_hurdle(start):
    world = start("running_jump").world
    legs = np.array([world.robot.leg_points(q) for q in world.plan.q[world.plan.t > 1.9]])
    shanks = np.linspace(legs[:, :, 2], legs[:, :, 3], 10)
    assert np.linalg.norm(shanks[..., ::2] - [2.05, 0.15], axis=-1).min() > 0.05


def test_a_trunk_that_has_only_leaned_to_the_goal_still_steps_there(start, monkeypatch):
    monkeypatch.setattr(holding, "MISPLACED_FOOT", 0.0)
    monkeypatch.setattr(holding, "ARRIVED", 1.0)
    run = start()
    run.run_until(run.world.plan.duration + 0.15)
    assert run.runtime.pipeline.contact.is_stepping


def test_steps_go_on_until_the_feet_too_are_at_the_goal(start):
    run = start(settle=1.5)
    run.run_until(0.32)
    push(run, [0.18, 0, 0])
    assert run.fly().verdict.position_error_m < 0.012


def test_parkour_lands_on_its_ramps_with_bent_knees(start):
    plan = start("parkour").world.plan
    assert plan.q[1:-1, 9::3][plan.contact[1:] & ~plan.contact[:-1]].min() > 0.85
