"""Routines, and the other things that a motion may ask for beyond phases from rest."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import capriole
from offline.motion.gaits import GAITS
from offline.motion.motion import STEP
from tests.motion_text import jump, phase
from tests.offline.test_retarget import write_trotting_clip

FOUR = ["FR", "FL", "HR", "HL"]
TROT = {"gait": "trot", "speed": 0.8, "strides": 3}
STAND, FLIGHT = {"duration": 0.2, "contacts": FOUR}, {"duration": 0.35, "contacts": []}

gaits = st.builds(
    lambda name, share, strides: {"gait": name, "speed": share * (0.4 if name == "walk" else 1.5), "strides": strides},
    st.sampled_from(list(GAITS)),
    st.floats(0, 1),
    st.integers(2, 4),
)
jumps = st.fixed_dictionaries({"motion": st.sampled_from(["jump", "twist", "backflip", "barrel_roll"])})


def routine(*entries, **keys):
    return capriole.load_motion({"phase": entries, **keys})


def forward_speed(motion):
    return np.diff(motion.guide.position[:, 0]) / STEP


@settings(max_examples=20)
@given(st.lists(gaits | jumps, min_size=2, max_size=4))
def test_no_foot_is_left_behind_or_hurried_wherever_entries_meet(entries):
    motion = routine(*entries)
    path = motion.guide.position
    for _, first, last in motion.stances:
        assert last - first >= 8
        assert np.linalg.norm(path[last] - path[first]) < 0.9 * motion.robot.leg_length
    for foot in motion.contact.T:
        assert np.diff(np.flatnonzero(np.diff(foot)))[::2].min() >= 10
    assert motion.contact[[0, -1]].all()


def test_turns_add_up_and_each_gait_goes_on_in_the_new_heading():
    motion = routine(TROT, {"motion": "twist"}, TROT, {"motion": "backflip"}, {"motion": "barrel_roll"})
    assert np.degrees(motion.goal.rpy) == pytest.approx([360, -360, 180])
    assert forward_speed(motion).max() == pytest.approx(0.8, abs=0.02)
    assert forward_speed(motion).min() == pytest.approx(-0.8, abs=0.02)


def test_phases_written_between_gaits_keep_their_durations_and_make_the_goals_turn():
    motion = routine(TROT, STAND, FLIGHT, STAND, TROT, goal={"yaw_deg": 90})
    flight = next(index for index, phase in enumerate(motion.phases) if phase.knots == 35)
    assert [phase.knots for phase in motion.phases[flight - 1 : flight + 2]] == [20, 35, 20]
    assert np.degrees(motion.guide.rpy[motion.phase_ends[[flight - 2, flight + 1]], 2]) == pytest.approx([0, 90])


def test_after_phase_counts_the_files_own_entries():
    motion = routine(TROT, STAND, TROT, waypoint={"after_phase": 2, "position": [1, 0]})
    assert motion.phases[motion.waypoints[0].phase - 1].knots == 20


def test_a_range_of_durations_survives_in_a_routine_and_the_guide_follows_the_choice():
    motion = routine(TROT, STAND, FLIGHT | {"duration": [0.2, 0.4]}, STAND, TROT)
    timed = motion.retimed([phase.span[1] if phase.span else phase.knots for phase in motion.phases])
    assert len(timed.guide.position) == len(timed.carried) == timed.intervals + 1 == motion.intervals + 11


@pytest.mark.parametrize("x", [1.3, 1.7, 2.0, 3.1])
def test_a_running_jump_is_centred_just_past_its_wall_and_lengthened_for_it(x):
    run = TROT | {"speed": 1.5, "strides": 4}
    motion = routine(run, {"motion": "jump"}, run, terrain={"kind": "box", "x": [x, x + 0.05], "height": 0.15})
    flight = np.argmax([phase.knots * (not any(phase.contacts)) for phase in motion.phases])
    first, last = motion.guide.position[motion.phase_ends[flight - 1 : flight + 1], 0]
    assert motion.phases[flight].knots > capriole.load_motion("jump").phases[1].knots
    assert last - first > np.ptp(motion.robot.stand_points[:, 3, 0]) + 0.05 + 0.15  # its feet, the wall and its height
    assert (first + last) / 2 == pytest.approx(x + 0.025 + 0.036, abs=0.02)  # the hind knees trail their feet


def test_a_clip_is_led_into_and_out_of_at_its_own_speed(tmp_path):
    clip = write_trotting_clip(tmp_path / "clip.txt", 1.0)
    motion = capriole.load_motion("trot", mocap=clip, frames="0:48", from_rest=True)
    assert motion.starts_at_rest and motion.ends_at_rest
    assert np.abs(np.diff(forward_speed(motion))).max() < 0.03
    assert routine({"mocap": clip, "frames": [0, 48]}, name="trot").record() == motion.record()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[phase]]\nmotion = "mine.toml"', "phase 1: .*mine.toml includes itself"),
        ('[[phase]]\nmotion = "twistt"', 'phase 1: no motion "twistt"; did you mean "twist"'),
        ('[[phase]]\ngait = "trot"\nduration = 2', "duration does not go with gait"),
        (phase(1) + "speed = 1", "speed does not go with duration and contacts; it needs `gait"),
        ('[[phase]]\nmocap = "none.txt"\nframes = [1, 2, 3]', "must be a list of 2 numbers"),
        ('[[phase]]\ngait = "trot"\nstrides = 60\n' * 2, "past the limit of 40 s"),
        (jump() + "[[waypoint]]\ntime = 0.1\nFR = [0.3, 0, 0.1]", "FR stands at 0.1 s"),
        ('payload = "2 kg"\n' + jump(), "payload has '2 kg' where a number belongs"),
    ],
)
def test_a_bad_entry_names_its_place_and_the_fix(motion_from, text, message):
    with pytest.raises(capriole.InputError, match=f"mine.toml: .*{message}"):
        motion_from(text)


def test_the_running_roll_lands_and_never_drops_below_half_a_metre_a_second(planned):
    plan = capriole.load(planned("running_roll"))
    run = capriole.simulate(plan)
    flight = plan.t[:-1][~plan.contact.any(axis=1)]
    during = (run.t > flight[0] - 0.7) & (run.t < flight[-1] + 0.7)
    assert run.success
    assert np.gradient(run.q[:, 0], run.t)[during].min() > 0.5


def test_a_foot_reaches_its_waypoint_from_a_moving_start():
    three = {"duration": 0.4, "contacts": FOUR[1:]}
    keys = {"start": {"velocity": [-0.2, 0.1, 0]}, "waypoint": {"time": 0.4, "FR": [0.25, -0.1, 0.12]}}
    plan = capriole.plan(routine(STAND, three, STAND, **keys), trials=0)
    assert plan.v[0, :3] == pytest.approx([-0.2, 0.1, 0])
    assert plan.foot[40, 0] == pytest.approx([0.25, -0.1, 0.12], abs=0.005)


def test_every_step_rises_to_step_height():
    plan = capriole.plan({"gait": {"name": "trot", "speed": 0.3, "strides": 1, "step_height": 0.1}}, trials=0)
    assert plan.foot[..., 2].max(axis=0) == pytest.approx([0.1] * 4, abs=0.01)


def test_a_sitting_dog_has_all_four_feet_on_the_ground(shared_file):
    clip = shared_file("mocap/dog_run00_joint_pos.txt")
    assert capriole.load_motion("canter", mocap=clip, frames="0:100").contact.all()


def test_a_gallop_is_slowed_only_if_it_is_to_be_flown(shared_file, caplog):
    clip = shared_file("mocap/dog_run00_joint_pos.txt")
    bare, flown = (capriole.load_motion("canter", mocap=clip, frames="460:560", from_rest=f) for f in (False, True))
    assert np.convolve(forward_speed(flown), np.ones(40) / 40).max() < 2.45 < forward_speed(bare)[:80].mean()
    assert caplog.text.count("too fast") == 1


@pytest.mark.parametrize(
    "leg",
    [
        "[goal]\nposition = [0.8, 0]",
        '[[phase]]\ngait = "trot"\ntravel = [0.3, 0]\n[[phase]]\nmotion = "jump"\n[goal]\nposition = [0.8, 0]',
    ],
)
def test_an_included_motion_brings_its_goal(tmp_path, leg):
    (tmp_path / "leg.toml").write_text(leg)
    entry = {"motion": tmp_path / "leg.toml"}
    motion = capriole.load_motion({"phase": [entry, {"gait": "trot", "turn_deg": 90}, entry]})
    assert motion.goal.position == pytest.approx([0.8, 0.8], abs=1e-6)
    assert any(point.position.tolist() == pytest.approx([0.8, 0]) for point in motion.waypoints)


def test_an_included_routine_brings_its_waypoints(tmp_path):
    leg = '[[phase]]\ngait = "trot"\ntravel = [1, 0]\n[[waypoint]]\ntime = 1.0\nposition = [0.4, 0.1]'
    (tmp_path / "leg.toml").write_text(leg)
    motion = capriole.load_motion({"start": {"yaw_deg": 90}, "phase": [{"motion": tmp_path / "leg.toml"}]})
    assert (motion.knot_of(motion.waypoints[0]), *motion.waypoints[0].position) == pytest.approx((100, -0.1, 0.4))


@pytest.mark.parametrize("speed", [0.3, 0.8])
def test_a_go2_trots_on_from_a_backflip(speed):
    entries = [{"motion": "backflip"}, {"gait": "trot", "speed": speed, "strides": 2}]
    plan = capriole.plan({"robot": "go2", "phase": entries}, trials=0)
    assert capriole.simulate(plan, solver="condensed").failures == []
