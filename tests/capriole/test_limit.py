"""`limit`, and the search that it shares with a refusal's advice."""

import pytest

import capriole
from capriole_common.errors import InputError
from offline.farthest import Bracket, farthest
from offline.refusal.causes import PlanError
from tests.command_line import capriole_json

LEAN = 'robot = "go2"\n[[phase]]\nduration = 0.8\ncontacts = ["FR", "FL", "HR", "HL"]\n[goal]\nposition = [-0.12, 0]\n'


def largest(plans, first, **options):
    """With sizes in the place of motions and of plans."""

    def resized(size):
        if size > 50:
            raise InputError("out of range")
        return "", size

    def plan(size):
        if not plans(size):
            raise PlanError("too far")
        return size

    return farthest(None, resized, plan, Bracket(first, 8, **options)).plan


def test_the_answer_is_within_two_percent_wherever_the_search_begins():
    (answer,) = {largest(lambda size: size < 1.23, first) for first in (0.1, 0.4, 1.0, 2.5, 20)}
    assert 1.23 / 1.025 < answer < 1.23


def test_a_size_that_plans_just_beyond_a_refused_one_is_found():
    assert largest(lambda size: size < 1.2 and not 0.99 < size < 1.02, 0.673) == 1.17


def test_steps_ranges_and_hopeless_motions():
    assert largest(lambda size: size < 7.5, 1, step=1) == 7
    assert 49 <= largest(lambda size: True, 1) <= 50
    assert largest(lambda size: False, 1) is None


def test_the_farthest_lean_lands_and_more_is_refused(capfd, tmp_path):
    (file := tmp_path / "lean.toml").write_text(LEAN)
    status, found = capriole_json(capfd, "limit", file, "--vary", "goal.position.0", "--out", tmp_path / "most.npz")
    assert (status, found["limit"]) == (0, "leg reach") and found["value"] < -0.12
    assert capriole.load(tmp_path / "most.npz").q[-1, 0] == pytest.approx(found["value"], abs=0.005)
    file.write_text(LEAN.replace("-0.12", str(1.05 * found["value"])))
    with pytest.raises(capriole.ResultError):
        capriole.plan(file)


def test_a_key_that_is_no_number_is_given_the_nearest():
    with pytest.raises(InputError, match=r'did you mean "terrain.0.height"'):
        capriole.limit("box", "terrain.height")
