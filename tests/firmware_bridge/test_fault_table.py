"""Every fault in every state of the guard, against the table in docs/safety.md."""

from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.guard.binding import ffi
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
DRIVING = (GuardState.ARMED, GuardState.LANDING)
DOING = {"Passive": "PASSIVE", "Armed": "ARMED", "Committed": "ARMED", "Finishing": "LANDING", "Holding": "LANDING"}


@pytest.fixture(scope="module", params=["mini_cheetah", "go2", "a1"])
def robot(request):
    return load_robot(request.param)


def bench_in(library, robot, doing):
    bench = Bench(library, robot)
    bench.tick(*([] if doing == "Passive" else [bench.command(Request.ARM)]))
    in_jump = doing in ("Committed", "Finishing", "Holding")
    if in_jump and doing != "Holding":
        told_the_plan(bench, 0.12)
    if doing in ("Finishing", "Holding", "Damping"):
        bench.tick(bench.command(Request.DAMP, mid_jump=in_jump))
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
    for _ in range(2100 if expected is GuardState.ARMED else 650):
        given_up = bench.guard.faults and bench.guard.state is not GuardState.ARMED
        bench.tick(bench.command(Request.ARM if given_up else Request.DRIVE))
        states += [bench.guard.state] * (states[-1:] != [bench.guard.state])
        assert bench.drive[[TAU_FF, QD_DES, KP]].any() == (bench.guard.state in DRIVING)
    assert states == ([expected, GuardState.DAMPING] if expected in DRIVING else [expected])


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
    assert_follows(bench, GuardState.PASSIVE if doing == "Passive" else GuardState.DAMPING)
    assert bench.guard.faults == (0 if doing in ("Passive", "Damping") else GuardFault.STALE_STATE)


def test_after_a_shorter_stall_the_jump_is_landed(library, cheetah):
    bench = bench_in(library, cheetah, "Committed")
    bench.now += 50_000
    assert_follows(bench, GuardState.LANDING)


@pytest.mark.parametrize(("gap", "state"), [(0.004, "ARMED"), (0.024, "LANDING"), (0.09, "LANDING"), (0.11, "DAMPING")])
def test_a_committed_jump_goes_on_through_a_short_gap_in_the_states(library, cheetah, gap, state):
    bench, drive = bench_in(library, cheetah, "Committed"), ffi().new("guard_drive *")
    for _ in range(round(gap / 0.002)):
        bench.now += 2000
        replaced = library.guard_step_blind(bench.guard.pointer, bench.now, drive)
    assert (bench.guard.state.name, replaced, drive.kp[0] > 0) == (state, state != "ARMED", state == "LANDING")


@pytest.mark.parametrize(
    ("clock", "silent", "lost"),
    [(-1, 2.9, False), (0.05, 0.09, False), (0.05, 0.1, True), (0.15, 0.5, False), (0.21, 0.1, True)],
    ids=["standing", "just heard", "before the commit", "committed", "after the touchdown"],
)
def test_a_silent_remote_is_a_fault_at_once_between_jumps_and_never_in_one(library, cheetah, clock, silent, lost):
    bench = bench_in(library, cheetah, "Committed")
    bench.tick(bench.command(), jump(bench, clock, 8))
    library.guard_check_remote(bench.guard.pointer, bench.now - round(1e6 * silent), bench.now)
    assert (bench.guard.state, bench.guard.faults) == (GuardState.ARMED, lost * GuardFault.REMOTE_LOST)
