import os

import pytest

from firmware_bridge.messages import Remote, Vitals
from runtime.process.readiness import Readiness
from runtime.process.scheduling import raise_priority


def readiness(step_us=2000, every=1, remote=None):
    made = Readiness()
    made.vitals = None if remote is None else Vitals(1, remote, True, 80.0, (40.0,) * 12)
    for sequence in range(0, 600, every):
        made.count(sequence, sequence * step_us)
    return made


@pytest.mark.parametrize("words", ["stand", "stand flip", "fly"])
def test_nothing_moves_without_the_remote_but_it_can_always_be_stopped(words):
    silent = readiness(remote=Remote.SILENT)
    assert "no e-stop" in silent.refusal(words) and silent.refusal("stop") is silent.refusal("clear") is None
    assert all(readiness(remote=remote).refusal(words) is None for remote in (None, *list(Remote)[1:]))


@pytest.mark.parametrize(("remote", "setting"), [(None, "controller_dt"), (Remote.NONE, "SIMULATE_DT")])
def test_at_too_low_a_rate_it_stands_but_does_not_fly_and_names_the_setting(remote, setting):
    slow = readiness(5000, remote=remote)
    assert slow.refusal("stand") is None and "200 Hz" in slow.refusal("fly") and setting in slow.refusal("fly")


def test_lost_messages_are_not_a_low_rate():
    assert readiness(every=2).refusal("fly") is None


@pytest.mark.parametrize(("user", "remedy"), [(0, "kernel.sched_rt_runtime_us=-1"), (1000, "run as root")])
def test_a_refused_priority_has_a_remedy_that_fits_the_user(monkeypatch, user, remedy):
    def refuse(*arguments):
        raise PermissionError(1, "Operation not permitted")

    monkeypatch.setattr(os, "geteuid", lambda: user)
    monkeypatch.setattr(os, "sched_setaffinity", lambda *arguments: None)
    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    (warning,) = raise_priority()
    assert remedy in warning
