import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import capriole
from offline.motion.gaits import GAITS
from offline.motion.reader import load_motion
from tests.motion_text import jump, phase

CLEAN = jump(x="1.0", yaw="90.0")
GAP = '[[terrain]]\nkind = "gap"\nx = [0.5, 2]\n'


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        jump(x="1", yaw="90"),
        CLEAN.replace("FR", "fr").replace("FL", "Fl"),
        CLEAN.replace("HR", "RR").replace("HL", "rl"),
        CLEAN.replace('"FR", "FL"', '"FL", "FR"'),
        CLEAN.replace("rpy_deg = [0, 0, 90.0]", "yaw_deg = 90"),
        'robot = "Mini_Cheetah"\n' + CLEAN,
    ],
)
def test_every_usual_spelling_gives_the_same_motion(motion_from, text):
    assert motion_from(text).record() == motion_from(CLEAN).record()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no .*phase.* and no .*gait"),
        (CLEAN.replace("duration", "duraton"), 'phase 1: unknown key "duraton"; did you mean "duration"'),
        (CLEAN.replace("rpy_deg", "rpy"), 'goal: unknown key "rpy"; did you mean "rpy_deg"'),
        (jump(flight="nan"), "phase 2: duration is nan"),
        (jump(flight=0), "phase 2: duration = 0 is not positive"),
        (jump(flight=-0.3), "not positive"),
        (jump(flight=0.305), "off the 10 ms grid; use 0.3 or 0.31"),
        (jump(flight="0,3"), "line 5.*decimals with a point"),
        (jump(flight='"0.3"'), "where a number belongs"),
        (jump(flight="[0.5, 0.2]"), "runs backwards"),
        (jump(flight="1e300"), "past the limit of 40 s"),
        (jump(stance=25), "lasts 50.3 s, past the limit"),
        (jump(x="inf"), "goal: position is inf"),
        (jump(x=1) + GAP, "goal: .* is over a gap"),
        (phase(0.3, '["FR", "XX"]'), 'phase 1: no foot "XX"; this robot has FR, FL, HR, HL'),
        (phase(0.3, '["HR", "RR"]'), "HR twice"),
        (phase(1, "[]"), "no phase has a foot on the ground"),
        ("gravity = 0\n" + phase(1, "[]") + "[goal]\nposition = [1, 0]", "turn but not travel"),
        ('robot = "minicheetah"\n' + CLEAN, 'did you mean "mini_cheetah"'),
        ('[gait]\nname = "trott"', 'did you mean "trot"'),
        ('[gait]\nname = "trot"\nstrides = 1000000', "past the limit"),
        ('[gait]\nname = "trot"\n' + CLEAN, "write the gait as one of the phases"),
        (CLEAN + "[start]\nheight = 0.6", "start: the feet cannot reach the ground"),
        (CLEAN + "[[waypoint]]\ntime = 2\nyaw_deg = 1", "waypoint 1: it is not before the motion's end"),
        (jump("[0.2, 0.4]") + "[[waypoint]]\ntime = 0.4\nyaw_deg = 1", "use `after_phase`"),
        ("# caf\N{LATIN SMALL LETTER E WITH ACUTE}\n".encode("cp1252"), "line 1: not UTF-8 text"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_fix(motion_from, text, message):
    with pytest.raises(capriole.InputError, match=f"mine.toml: .*{message}"):
        motion_from(text)


def test_thirty_seconds_are_within_the_limit(motion_from):
    assert motion_from(phase(30)).intervals == 3000


def test_the_goal_is_measured_from_the_start(motion_from):
    motion = motion_from(jump(x=0.2) + "[start]\nposition = [1, 2]\nheight = 0.2")
    assert motion.goal.position.tolist() == [1.2, 2]
    assert motion.start.position.tolist() == pytest.approx([1, 2, 0.2])


def test_a_standing_trunk_lies_along_a_slope(motion_from):
    motion = motion_from(phase(1) + '[[terrain]]\nkind = "slope"\nx = [-1, 1]\nheight = [-0.2, 0.2]')
    assert motion.start.rpy == pytest.approx([0, -np.arctan(0.2), 0])


@pytest.mark.parametrize("name", GAITS)
def test_a_gait_takes_its_strides_at_its_speed_and_turn_rate(motion_from, name):
    motion = motion_from(f'[gait]\nname = "{name}"\nspeed = 0.6\nturn_rate_deg = 30\nstrides = 5')
    assert motion.touchdown.sum(axis=0).tolist() == [5] * 4
    assert motion.contact[[0, -1]].all()
    assert np.linalg.norm(np.diff(motion.guide.position, axis=0), axis=1).max() == pytest.approx(0.006, rel=1e-3)
    assert np.degrees(np.diff(motion.guide.rpy[:, 2]).max()) == pytest.approx(0.3)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(CLEAN) - 1), st.sampled_from(["", "[", "]", '"', "-", "9", "\n", "true", "{}"]))
def test_a_typo_gives_a_motion_or_a_message(motion_from, place, typo):
    try:
        assert motion_from(CLEAN[:place] + typo + CLEAN[place + 1 :]).intervals > 0
    except capriole.InputError as error:
        assert "mine.toml: " in str(error)


def test_a_dict_of_numpy_values_and_tuples_is_the_motion_of_its_file(motion_from):
    four = {"duration": np.float32(0.25) + np.float64(0.05), "contacts": ("FR", "FL", "HR", "HL")}
    goal = {"position": np.array([1, 0]), "rpy_deg": (0, 0, np.int64(90)), "height": None}
    motion = load_motion({"phase": (four, {"duration": np.float32(0.3), "contacts": []}, four), "goal": goal})
    assert motion.record() == motion_from(CLEAN).record()
    with pytest.raises(capriole.InputError, match="motion: goal: position is nan"):
        load_motion({"phase": [four], "goal": {"position": [np.nan, 0]}})
