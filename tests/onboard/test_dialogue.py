from pathlib import Path

import pytest

from runtime.console.prompts import Prompts
from runtime.process.loop import Job
from runtime.settings import Settings


def converse(*happenings, fly=True, confirmed=False, ask_first=False, settings=None):
    """Each is the latched faults, a mode's name in capitals, a note or a typed line. Returns requests and text."""
    requests, said = [], []
    job = Job(Path(), settings or Settings(), "memq://", 60, "simulated", {"twist": Path(), "Flip": Path()})

    def request(words):
        requests.append(words)
        prompts.on_note({"event": "request", "word": words, "refusal": None})

    prompts = Prompts(job, "twist", fly, confirmed, request, said.append, ask_first)
    for happening in happenings:
        if isinstance(happening, int):
            prompts.on_note({"event": "guard", "faults": happening})
        elif isinstance(happening, dict):
            prompts.on_note(happening)
        elif happening.isupper():
            prompts.on_note({"event": "mode", "mode": happening, "fault": None})
        else:
            prompts.on_line(happening)
    return [word for word in requests if word], "\n".join(said)


def test_a_jump_needs_the_word_yes():
    requests, said = converse(0, "READY", " Yes\r")
    assert requests == ["stand", "fly"] and "Fly twist now?" in said


@pytest.mark.parametrize(
    "happenings",
    [
        ("READY",),
        ("READY", "y"),
        ("READY", "", "yes"),
        ("READY", "fly"),
        ("yes", "fly", "yes", "READY"),
        ("READY", "DAMP", "yes"),
        ("READY", "no", "yes"),
    ],
)
def test_nothing_else_flies_it(happenings):
    assert converse(0, *happenings)[0] == ["stand"]


def test_stop_works_in_place_of_an_answer():
    assert converse(0, "READY", "stop")[0] == ["stand", "stop"]


def test_stand_offers_no_jump_until_one_is_asked_for():
    assert converse(0, "READY", "yes", fly=False)[0] == ["stand"]
    assert converse(0, "READY", "fly", "yes", fly=False)[0] == ["stand", "fly"]


def test_a_latched_fault_waits_for_the_operator_and_takes_back_a_confirmation_given_beforehand():
    requests, said = converse(2, "clear", 0, "stand", "READY", confirmed=True)
    assert requests == ["clear", "stand"] and "radio e-stop" in said and "Fly twist now?" in said


def test_a_confirmation_given_beforehand_is_good_for_one_jump():
    assert converse(0, "READY", "EXECUTE", "HOLD", "stand", "READY", confirmed=True)[0] == ["stand", "fly", "stand"]


def test_at_a_terminal_it_asks_before_the_first_movement_and_again_before_the_jump():
    assert converse(0, ask_first=True)[0] == converse(0, "no", "yes", ask_first=True)[0] == []
    assert converse(0, "yes", "READY", ask_first=True)[0] == ["stand"]
    assert converse(0, "yes", "READY", "yes", ask_first=True)[0] == ["stand", "fly"]


def test_from_hold_another_plan_is_flown_by_name_after_a_yes_of_its_own():
    first = (0, "READY", "EXECUTE", "HOLD")
    requests, said = converse(*first, "fly Flip", "STAND_UP", "READY", confirmed=True)
    assert requests == ["stand", "fly", "stand Flip"] and "Fly Flip now?" in said
    assert converse(*first, "fly Flip", "STAND_UP", "READY", "yes", confirmed=True)[0][-1] == "fly"
    requests, said = converse(*first, "fly roll", "yes", confirmed=True)
    assert requests == ["stand", "fly"] and 'No plan "roll"; there are twist, Flip' in said


def test_a_drive_asks_before_it_walks_and_before_a_typed_jump():
    driving = {"fly": False, "settings": Settings(walk=True)}
    assert converse(0, "READY", "fly Flip", "no", **driving)[0] == ["stand", "stand Flip"]
    assert converse(0, "READY", "WALK", "fly Flip", "", **driving, confirmed=True)[0] == ["stand", "walk"]
    requests, said = converse(0, "READY", "yes", "WALK", "fly Flip", "yes", "fly", "yes", "stand", "READY", **driving)
    assert requests == ["stand", "walk", "fly Flip", "fly Flip", "stand"] and "twist now" not in said
    assert converse(0, "READY", "walk", fly=False)[0] == ["stand"]


def test_getting_up_needs_the_word_yes():
    assert converse(2, "recover", "no")[0] == [] and converse(2, "clear", 0, "recover", "yes")[0] == [
        "clear",
        "recover",
    ]


WARM = {"event": "motors", "warm": "HL_knee is at 80 °C"}


@pytest.mark.parametrize("confirmed", [False, True])
def test_it_warns_of_a_warm_motor_before_a_jump(confirmed):
    assert "Warning: HL_knee is at" in converse(0, WARM, "READY", confirmed=confirmed)[1]
    assert "Warning" not in converse(0, WARM, WARM | {"warm": None}, "READY", confirmed=confirmed)[1]


@pytest.mark.parametrize("happenings", [(128, WARM, WARM), (WARM, 128, WARM)])
def test_a_hot_motor_is_named_once(happenings):
    assert converse(*happenings)[1].count("HL_knee") == 1
