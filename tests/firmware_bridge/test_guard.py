"""Each of the guard's promises, by injecting the fault that it is about."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from capriole_common.compiler import WARNINGS
from firmware_bridge.guard.binding import GUARD_FOLDER, ffi, limits_for
from firmware_bridge.messages import (
    KD,
    KP,
    Q_DES,
    Q_LAND,
    TAU_FF,
    GuardFault,
    GuardState,
    Request,
)
from robots.description import load_robot
from tests.firmware_bridge.bench import LANDING_POSE, RUN, SESSION, Bench, jump, told_the_plan


@pytest.fixture
def passive(library, cheetah):
    return Bench(library, cheetah)


@pytest.fixture
def armed(passive):
    assert passive.tick(passive.command(Request.ARM)) == ["ACCEPTED"]
    return passive


def test_it_starts_limp_and_only_arming_moves_it(passive):
    requests = (Request.DRIVE, Request.IDLE, Request.DAMP, Request.CLEAR)
    assert passive.tick(*map(passive.command, requests)) == ["NOT_ARMED", "IGNORED", "IGNORED", "ACCEPTED"]
    passive.wait(0.1)
    assert not passive.drive.any() and not passive.guard.faults
    passive.tick(passive.command(Request.ARM))
    np.testing.assert_array_equal(passive.torque, 1.0)


def test_a_command_within_the_limits_passes_unchanged(armed):
    armed.joints[:Q_LAND] = np.array([3.0, 0, -2.0, 40.0, 1.5])[:, None]
    armed.joints[Q_DES] = armed.q + 0.125
    armed.tick(armed.command())
    np.testing.assert_array_equal(armed.drive, armed.joints[:Q_LAND].astype(np.float32))


@pytest.mark.parametrize("sign", [1, -1])
def test_feed_forward_and_pd_together_stay_within_the_torque_limit(armed, cheetah, sign):
    armed.joints[TAU_FF], armed.joints[KP], armed.joints[KD] = sign * 15, 30, 1
    armed.joints[Q_DES] += sign * 0.3
    armed.qd[:] = -sign * 9
    armed.tick(armed.command())
    np.testing.assert_allclose(sign * armed.torque, cheetah.motors.clamp - 0.01, atol=1e-4)


def test_a_held_command_is_bounded_again_as_the_legs_move(armed, cheetah):
    armed.joints[KP] = 400
    armed.tick(armed.command())
    armed.q += 0.5
    armed.tick()
    assert (np.abs(armed.torque) <= cheetah.motors.clamp).all() and (armed.torque < -16).all()


def test_gains_angles_and_rates_are_bounded(armed, cheetah):
    armed.joints[:] = [[0], [0], [0], [1e4], [1e3], [0]]
    armed.joints[Q_DES] = armed.q
    armed.tick(armed.command())
    assert (armed.drive[KP] == 500).all() and (armed.drive[KD] == 5).all()
    for sign, bound in ((1, cheetah.upper), (-1, cheetah.lower)):
        armed.joints[:] = [[0], [sign * 9], [sign * 1e3], [-5], [-1], [0]]
        armed.tick(armed.command())
        np.testing.assert_allclose(
            armed.drive, [[0] * 12, bound, sign * np.tile([65, 65, 41.8], 4), [0] * 12, [0] * 12], rtol=1e-6
        )


def test_a_joint_past_its_range_is_not_pushed_further_but_can_come_back(armed, cheetah):
    armed.q[:] = cheetah.upper + 0.11
    for asked, given in ((10, 0), (-10, -10)):
        armed.joints[TAU_FF] = asked
        armed.tick(armed.command())
        np.testing.assert_array_equal(armed.torque, given)


def poisoned(bench, row, value):
    joints = bench.joints.copy()
    joints[row, 7] = value
    return bench.command(joints=joints)


BAD_COMMANDS = {
    **{f"nan in row {row}": ("NOT_FINITE", lambda b, row=row: poisoned(b, row, np.nan)) for row in range(6)},
    "infinite": ("NOT_FINITE", lambda b: poisoned(b, KP, -np.inf)),
    "stale": ("STALE", lambda b: b.command(sensor_time_us=b.now - 18_001)),
    "from the future": ("STALE", lambda b: b.command(sensor_time_us=b.now + 10**6)),
    "from the start of time": ("STALE", lambda b: b.command(sensor_time_us=-(2**63))),
    "repeated": ("OUT_OF_ORDER", lambda b: b.command(sequence=1)),
    "out of order": ("OUT_OF_ORDER", lambda b: b.command(sequence=0)),
    "another run": ("OTHER_RUN", lambda b: b.command(run=RUN + 1)),
    "another run arming": ("OTHER_RUN", lambda b: b.command(Request.ARM, run=RUN + 1)),
    "another run damping": ("OTHER_RUN", lambda b: b.command(Request.DAMP, run=RUN + 1)),
    "another session": ("OTHER_SESSION", lambda b: b.command(session=SESSION + 1)),
    "no run": ("MALFORMED", lambda b: b.command(run=0)),
    "unknown request": ("MALFORMED", lambda b: b.command(request=-1)),
    "truncated": ("MALFORMED", lambda b: b.command()[:-1]),
    "empty": ("MALFORMED", lambda b: b""),
    "another type": ("MALFORMED", lambda b: b"x" + b.command()[1:]),
}


@pytest.mark.parametrize("kind", BAD_COMMANDS)
def test_a_bad_command_is_rejected_and_counts_as_silence(armed, kind):
    verdict, make = BAD_COMMANDS[kind]
    armed.joints[TAU_FF] = 9.0
    for _ in range(9):
        assert armed.tick(make(armed)) == [verdict]
        np.testing.assert_array_equal(armed.torque, 1.0)
    armed.tick(make(armed))
    assert armed.is_damping and armed.sensors.rejected == 9


@pytest.mark.parametrize("restarted", [False, True])
def test_playing_an_old_log_cannot_move_the_robot(passive, library, cheetah, restarted):
    log = []
    for request in [Request.CLEAR, Request.ARM, *[Request.DRIVE] * 20]:
        log.append(passive.command(request))
        assert passive.tick(log[-1]) == ["ACCEPTED"]
    passive.wait(0.05)
    passive.tick(passive.command(Request.CLEAR))
    # A restarted robot's clock may well repeat the log's times.
    bench = Bench(library, cheetah, SESSION + 1) if restarted else passive
    for data in log:
        assert bench.tick(data) == ["OTHER_SESSION" if restarted else "STALE"]
        assert not bench.torque.any()


def test_after_20_ms_of_silence_it_damps(armed):
    armed.wait(0.018)
    assert armed.guard.state is GuardState.ARMED
    armed.qd[:] = 1.0
    armed.tick()
    assert armed.is_damping and armed.guard.faults == GuardFault.SILENCE
    np.testing.assert_array_equal(armed.torque, -2.0)


def test_a_stall_of_the_relay_itself_counts_as_silence(armed):
    armed.now += 50_000
    assert armed.tick(armed.command()) == ["NOT_ARMED"]
    assert armed.is_damping


@pytest.mark.parametrize("request_", [Request.DRIVE, Request.DAMP])
def test_mid_jump_it_holds_the_landing_pose_and_then_damps(armed, request_):
    armed.tick(armed.command(request_, mid_jump=True))
    armed.wait(0.9)
    assert armed.tick(armed.command(Request.CLEAR), armed.command(Request.ARM)) == ["IGNORED", "LATCHED"]
    assert armed.guard.state is GuardState.LANDING
    np.testing.assert_allclose(armed.torque, 40 * (LANDING_POSE - armed.q), atol=1e-4)
    armed.wait(0.13)
    assert armed.is_damping and bool(armed.guard.faults) == (request_ is Request.DRIVE)


@pytest.mark.parametrize("ending", ["silence", "damp"])
def test_it_finishes_a_committed_jump_alone_and_then_damps(armed, ending):
    told_the_plan(armed, 0.151)
    armed.tick(*([armed.command(Request.DAMP, mid_jump=True)] if ending == "damp" else []))
    armed.wait(0.004)
    np.testing.assert_array_equal(armed.drive[TAU_FF], 15 / 8)
    armed.wait(0.1)
    assert armed.guard.state is GuardState.LANDING and (armed.drive[TAU_FF] == 25 / 8).all()
    armed.wait(0.05)
    assert armed.is_damping


@pytest.mark.parametrize(
    ("clock", "knots"),
    [(-1, range(8, 32, 4)), (0.05, range(8, 32, 4)), (0.31, range(8, 32, 4)), (0.15, (12, 16, 24, 28))],
    ids=["not started", "not committed", "over", "knots missing"],
)
def test_otherwise_the_plan_moves_nothing(armed, clock, knots):
    told_the_plan(armed, clock, knots)
    for _ in range(9):
        armed.tick()
        np.testing.assert_array_equal(armed.torque, 1.0)
    armed.tick()
    assert armed.is_damping


@pytest.mark.parametrize(("touchdown", "shares"), [(0.6, [0.25, 0.5, 1]), (0.31, [0.75, 1, 1])])
def test_the_gains_rise_to_the_plans_in_a_fifth_of_a_second_and_before_the_landing(armed, touchdown, shares):
    for first in range(8, 72, 4):
        armed.tick(armed.command(), jump(armed, 0.11, first, touchdown))
    for wait, share in zip([0.05, 0.05, 0.1], shares, strict=True):
        armed.wait(wait)
        assert armed.drive[KP] == pytest.approx(30 * share, abs=0.5)


def test_force_sensors_bring_its_touchdown_forward(armed):
    told_the_plan(armed, 0.131)
    armed.wait(0.03)
    for _ in range(2):
        armed.library.guard_touchdown(armed.guard.pointer, armed.now)
        armed.tick()
        np.testing.assert_array_equal(armed.drive[TAU_FF], 20 / 8)


def test_the_knots_of_one_plan_do_not_serve_the_next(armed):
    told_the_plan(armed, 0.15)
    armed.tick(armed.command(), jump(armed, 0.15, 12, plan=2))
    armed.wait(0.02)
    assert armed.is_damping


def test_a_foreign_stale_or_repeated_part_of_a_plan_is_rejected(armed):
    told_the_plan(armed, 0.15)
    wrong = [{"session": 5}, {"run": 5}, {"time": 0}, {}]
    messages = [jump(armed, 0.15, 8, **changes) for changes in wrong] + [jump(armed, np.nan, 8), jump(armed, 0.15, -4)]
    assert armed.tick(*messages) == ["OTHER_SESSION", "OTHER_RUN", "STALE", "OUT_OF_ORDER", "NOT_FINITE", "NOT_FINITE"]


def test_the_e_stop_cuts_a_jump_that_the_guard_is_finishing(armed):
    told_the_plan(armed, 0.15)
    armed.wait(0.03)
    estop(armed)


def silence(bench):
    bench.wait(0.03)


def estop(bench):
    bench.guard.estop()
    bench.tick()
    assert not bench.drive.any()


def broken_encoder(bench):
    bench.q[4] = np.nan
    for _ in range(10):
        assert not bench.guard.faults
        bench.tick(bench.command())
    assert bench.is_damping and 0 < bench.drive[KD, 4] * 65 <= 17
    bench.q[4] = -0.8


@pytest.mark.parametrize(
    ("inject", "fault"), [(silence, GuardFault.SILENCE), (estop, GuardFault.ESTOP), (broken_encoder, GuardFault.SENSOR)]
)
def test_a_fault_latches_until_it_is_cleared(armed, inject, fault):
    inject(armed)
    armed.wait(2)
    assert armed.tick(armed.command(), armed.command(Request.ARM)) == ["NOT_ARMED", "LATCHED"]
    assert armed.sensors.faults == fault and not armed.torque.any()
    armed.tick(armed.command(Request.CLEAR, run=RUN + 1))
    assert not armed.guard.faults and not armed.torque.any()
    armed.tick(armed.command(Request.ARM, run=RUN + 1, sequence=0))
    np.testing.assert_array_equal(armed.torque, 1.0)


def test_the_relays_limits_are_the_mini_cheetahs(library, cheetah):
    built_in, described = library.guard_mini_cheetah_limits(), limits_for(cheetah)
    assert ffi().buffer(ffi().addressof(built_in))[:] == ffi().buffer(ffi().addressof(described))[:]


def test_another_robot_gets_its_own_limits(library):
    a1 = load_robot("a1")
    bench = Bench(library, a1)
    bench.joints[TAU_FF] = 1e3
    bench.tick(bench.command(Request.ARM))
    np.testing.assert_allclose(bench.torque, a1.motors.clamp, atol=0.02)


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc's sanitisers")
def test_a_million_random_and_corrupt_commands_never_pass_a_limit(tmp_path):
    sources = [Path(__file__).with_name("fuzz_guard.c"), *GUARD_FOLDER.glob("*.c")]
    sanitisers = ["-fsanitize=address,undefined,float-cast-overflow,float-divide-by-zero", "-fno-sanitize-recover=all"]
    flags = ["-std=c99", "-pedantic", "-Wconversion", "-O2", *WARNINGS, *sanitisers, "-I", GUARD_FOLDER]
    subprocess.run(["gcc", *flags, *sources, "-lm", "-o", tmp_path / "fuzz"], check=True)
    result = subprocess.run([tmp_path / "fuzz", "1000000"], capture_output=True, text=True, env={})
    assert (result.returncode, result.stderr) == (0, "")
    counts = {line.split()[0]: [int(word) for word in line.split()[1:]] for line in result.stdout.splitlines()}
    assert sum(counts["verdicts"]) == 1_000_000 and counts["verdicts"][0] > 300_000
    assert min(counts["verdicts"] + counts["states"]) > 1000, "the fuzzer must reach every verdict and every state"
    assert counts["finishing"][0] > 5000, "and the guard's own flying of a corrupt plan"
    assert counts["saturated"][0] > 100_000
