"""Every fault in every state of the guard, against the table in docs/safety.md."""

from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.messages import KP, QD_DES, TAU_FF, GuardFault, GuardState, Request
from robots.description import load_robot
from tests.firmware_bridge.bench import Bench, jump, told_the_plan


def documented():
    """{(the fault, what the guard was doing): its state afterwards}"""
    section = (Path(__file__).parents[2] / "docs/safety.md").read_text().partition("### Faults")[2].partition("\n#")[0]
    head, _, *rows = (line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("|"))
    faults = {fault.describe().lower(): fault for fault in GuardFault}
    return {
        (faults[row[0].lower()], before): GuardState[after.upper()]
        for row in rows
        for before, after in zip(head[2:], row[2:], strict=True)
    }


TABLE = documented()
DOING = {"Passive": "PASSIVE", "Armed": "ARMED", "Committed": "ARMED", "Finishing": "LANDING", "Holding": "LANDING"}


@pytest.fixture(scope="module", params=["mini_cheetah", "go2", "a1"])
def robot(request):
    return load_robot(request.param)


def bench_in(library, robot, doing):
    bench = Bench(library, robot)
    bench.tick(*([] if doing == "Passive" else [bench.command(Request.ARM)]))
    in_jump = doing in ("Committed", "Finishing", "Holding")
    if in_jump:
        told_the_plan(bench, 0.12)
    if doing in ("Finishing", "Holding", "Damping"):
        bench.tick(bench.command(Request.DAMP, mid_jump=in_jump))
        bench.wait(0.3 if doing == "Holding" else 0)
    assert (bench.guard.state.name, bench.guard.faults) == (DOING.get(doing, "DAMPING"), 0)
    return bench


def inject(bench, fault):
    """As a relay does. The cause has gone when it returns."""
    library, guard = bench.library, bench.guard.pointer
    if fault is GuardFault.ESTOP:
        bench.guard.estop()
    elif fault is GuardFault.SILENCE:
        bench.wait(0.02)
    elif fault is GuardFault.SENSOR:
        good, bench.q[4] = bench.q[4], np.nan
        for _ in range(10):
            bench.tick(bench.command())
        bench.q[4] = good
    elif fault is GuardFault.REMOTE_LOST:
        library.guard_check_remote(guard, bench.now - 3_000_000, bench.now)
    else:
        library.guard_fault(guard, fault, bench.now)


def assert_follows(bench, expected):
    """With knees that have sunk, and a runtime that asks for the legs on every tick."""
    bench.q[2::3] += 0.04 * np.sign(bench.q[2::3])
    states = []
    for _ in range(650):
        bench.tick(bench.command(Request.ARM if bench.guard.faults else Request.DRIVE))
        states += [bench.guard.state] * (states[-1:] != [bench.guard.state])
        assert bench.drive[[TAU_FF, QD_DES, KP]].any() == (bench.guard.state is GuardState.LANDING)
    assert states == ([expected, GuardState.DAMPING] if expected is GuardState.LANDING else [expected])


def test_the_table_is_whole():
    assert {*TABLE} == {(fault, doing) for fault in GuardFault for doing in (*DOING, "Damping")}


@pytest.mark.parametrize("fault", GuardFault, ids=lambda fault: fault.name)
def test_each_fault_leads_where_the_manual_says(library, robot, fault):
    for doing in (*DOING, "Damping"):
        bench = bench_in(library, robot, doing)
        inject(bench, fault)
        unarmed_silence = fault is GuardFault.SILENCE and DOING.get(doing) != "ARMED"
        assert bench.guard.faults == (0 if unarmed_silence else fault), doing
        assert_follows(bench, TABLE[fault, doing])


@pytest.mark.parametrize("seconds", [0.1, 1.9])
@pytest.mark.parametrize("doing", [*DOING, "Damping"])
def test_a_relay_that_stalls_does_not_take_up_the_jump_again(library, cheetah, doing, seconds):
    bench = bench_in(library, cheetah, doing)
    bench.now += round(1e6 * seconds)
    assert_follows(bench, TABLE[GuardFault.STALE_STATE, doing])
    assert bench.guard.faults == (0 if doing in ("Passive", "Damping") else GuardFault.STALE_STATE)


def test_after_a_shorter_stall_the_jump_is_landed(library, cheetah):
    bench = bench_in(library, cheetah, "Committed")
    bench.now += 50_000
    assert_follows(bench, GuardState.LANDING)


@pytest.mark.parametrize(
    ("clock", "silent", "expected"),
    [(-1, 2.9, "ARMED"), (0.05, 0.09, "ARMED"), (0.05, 0.1, "DAMPING"), (0.15, 0.5, "ARMED"), (0.21, 0.1, "LANDING")],
    ids=["standing", "just heard", "before the commit", "committed", "after the touchdown"],
)
def test_a_silent_remote_lets_no_jump_start_and_leaves_one_under_way_to_the_runtime(
    library, cheetah, clock, silent, expected
):
    bench = bench_in(library, cheetah, "Committed")
    bench.tick(bench.command(), jump(bench, clock, 8))
    library.guard_check_remote(bench.guard.pointer, bench.now - round(1e6 * silent), bench.now)
    assert (bench.guard.state.name, bench.guard.faults) == (expected, (expected != "ARMED") * GuardFault.REMOTE_LOST)
