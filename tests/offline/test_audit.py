"""Each check catches the fault that it is for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import capriole
from offline.audit.solids import nearest_points
from robots.description import builtin_robots, load_robot


@pytest.fixture
def twist(planned):
    return capriole.load(planned("twist"))


def failed(plan):
    return {check.name: check for check in capriole.audit(plan).failures}


@pytest.mark.parametrize(
    ("array", "where", "change", "check", "time"),
    [
        ("tau", (20, 2), 3.0, "equations of motion", 0.21),
        ("v", (50, 2), 0.5, "ballistic CoM", None),
        ("q", (np.s_[50:60], 2), 0.005, "ballistic CoM", None),
        ("v", (np.s_[50:60], 5), 0.3, "angular momentum drift", None),
        ("q", (np.s_[80:], 0), 0.005, "slip", None),
        ("q", (np.s_[:], 2), -0.004, "penetration", None),
        ("q", (np.s_[:], 2), 0.004, "standing on air", None),
        ("force", (10, 1, 2), -200, "pulling feet", 0.105),
        ("force", (10, 1, 0), 100, "friction cone", 0.105),
        ("force", (10, 1, 2), 10, "contact forces", 0.105),
        ("force", (50, 1, 2), 1, "force without contact", 0.5),
        ("impulse", (70, 0, 2), 0.2, "equations of motion", 0.7),
        ("impulse", (70, 0, 0), 5, "friction cone", 0.7),
        ("q", (50, 7), 2, "joint range", None),
        ("tau", (50, 1), 30, "motor torque envelope", None),
        ("v", (50, 8), 60, "motor speed", None),
        ("q", (10, 2), -0.18, "knees in the ground", None),
        ("q", (10, 2), -0.25, "trunk in the ground", None),
        ("q", (np.s_[:3], [7, 10]), [0.45, -0.45], "legs crossing", None),
        ("q", (10, 7), 2.2, "leg in the trunk", None),
        ("com", (5, 0), 0.01, "stored values", 0.05),
        ("v", (100, 0), 0.1, "final speed", 1.0),
    ],
)
def test_a_corrupted_plan_fails_the_right_check(twist, array, where, change, check, time):
    getattr(twist, array)[where] += change
    found = failed(twist)
    assert check in found
    assert time is None or found[check].time == pytest.approx(time)


def test_the_plan_itself_passes_at_the_stated_thresholds(twist):
    verdict = capriole.audit(twist)
    limits = {check.name: check.limit for check in verdict.checks}
    names = ("ballistic CoM", "angular momentum drift", "slip", "penetration", "friction cone", "final orientation")
    assert verdict.passed
    assert [limits[name] for name in names] == [3, 2, 3, 2, 1, 1]


@pytest.mark.parametrize("yaw", [178, -180, 540])
def test_the_goal_is_signed_and_unwrapped(twist, yaw):
    twist.meta["motion"]["goal"]["rpy_deg"][2] = yaw
    assert set(failed(twist)) == {"final orientation"}


def test_a_foot_that_clips_an_obstacle_only_between_knots_is_caught(twist):
    x, y, z = twist.foot[49:51, 0].mean(axis=0)
    assert np.linalg.norm(twist.foot[49, 0, :2] - [x, y]) > 0.004
    post = {"kind": "box", "x": [x - 0.002, x + 0.002], "y": [y - 0.002, y + 0.002], "height": z + 0.01}
    twist.meta["motion"]["terrain"] = [post]
    assert failed(twist)["penetration"].time == pytest.approx(0.495)


def kerb_behind(plan, distance):
    """A step of 6 cm, with its edge this far behind that leg's standing foot."""
    x, y, _ = plan.foot[0, 0]
    plan.meta["motion"]["terrain"] = [
        {"kind": "box", "x": [x - 0.2, x - distance], "y": [y - 0.02, y + 0.02], "height": 0.06}
    ]


@pytest.mark.parametrize(("distance", "fails"), [(0.03, True), (0.075, True), (0.19, False)])
def test_a_shank_must_clear_an_edge_with_room_to_spare(distance, fails):
    plan = capriole.plan(
        capriole.load_motion({"phase": [{"duration": 0.05, "contacts": ["FR", "FL", "HR", "HL"]}]}), trials=0
    )
    kerb_behind(plan, distance)
    found = failed(plan)
    assert ("too near an edge" in found) == fails
    assert not fails or found["too near an edge"].where == "FR shank"
    assert ("knees in the ground" in found) == (distance < 0.05)


def test_a_joint_may_pass_its_free_speed_only_while_it_brakes(twist, cheetah):
    twist.v[50, 8] = 1.08 * cheetah.motors.free_speed[2]
    twist.tau[50, 2] = -15
    assert not {"motor speed", "motor torque envelope"} & set(failed(twist))
    twist.tau[50, 2] = 1
    assert {"motor speed", "motor torque envelope"} <= set(failed(twist))


def test_cones_follow_the_surfaces_normal(twist):
    x, y, _ = twist.foot[0, 0]
    steep = {"kind": "slope", "x": [x - 0.01, x + 0.01], "y": [y - 0.01, y + 0.01], "height": [-0.01, 0.01]}
    twist.meta["motion"]["terrain"] = [steep]
    cone = failed(twist)["friction cone"]
    assert (cone.where, cone.time <= 0.3) == ("FR", True)


def test_the_voltage_limit_counts_and_not_only_the_clamp(twist, tmp_path):
    source = builtin_robots()["mini_cheetah"]
    text = source.read_text().replace('"mini_cheetah.urdf"', f"'{source.with_suffix('.urdf')}'")
    (tmp_path / "weak.toml").write_text(text.replace("97.07514450867053", "25"))
    twist.meta["robot"] = load_robot(tmp_path / "weak.toml").record()
    assert set(failed(twist)) == {"motor torque envelope"}


def test_a_wild_trajectory_fails_without_raising(twist):
    assert not capriole.audit(replace(twist, v=twist.v * 1e200, tau=twist.tau * 1e200)).passed


@given(st.integers(0, 10**6))
def test_segment_distance_is_the_least_over_both_segments(seed):
    a0, a1, b0, b1 = np.random.default_rng(seed).normal(size=(4, 3))
    sampled = np.linalg.norm(np.linspace(a0, a1, 300)[:, None] - np.linspace(b0, b1, 300), axis=-1).min()
    assert sampled - 0.01 <= np.linalg.norm(np.subtract(*nearest_points(a0, a1, b0, b1))) <= sampled + 1e-12
