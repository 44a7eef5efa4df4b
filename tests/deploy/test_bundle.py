import json
import shutil
import subprocess
from dataclasses import replace

import pytest

from capriole.deployment.folder import building, check_replaceable, seal
from capriole_common.errors import InputError
from robots.description import load_robot
from runtime.console import selftest
from runtime.console.release import Release
from tests.command_line import capriole_json
from trajectories.file import load, save


@pytest.fixture
def moved(bundle, tmp_path):
    return shutil.copytree(bundle, tmp_path / """it's a "moved": $bundle é""")


def run(folder, *words, environment=None):
    result = subprocess.run(
        [folder / "run", *words, "--json"], env=environment or {}, cwd="/", capture_output=True, text=True
    )
    assert "Traceback" not in result.stderr
    return result.returncode, json.loads(result.stdout)


def test_the_selftest_passes_from_a_moved_folder_with_an_empty_environment(moved):
    status, result = run(moved, "selftest", "--no-timing")
    trials = result["plans"]["twist"]["trials"]
    assert status == 0 and all(trials[solver]["commands"] > 500 for solver in ("acados", "condensed"))
    assert result["walk"]["passed"] and list(result["plans"]) == ["twist"]
    status, result = run(moved, "drive", "--bus", "memq://")
    assert status == 2 and "a walk has not passed a timed self-test" in result["error"]


def test_the_users_environment_cannot_reach_into_it(bundle, tmp_path):
    for name in ("numpy.py", "sitecustomize.py", "libm.so.6"):
        (tmp_path / name).write_text("raise SystemExit(9)")
    hostile = {"PYTHONPATH": str(tmp_path), "PYTHONHOME": str(tmp_path), "LD_LIBRARY_PATH": str(tmp_path)}
    assert run(bundle, "status", environment=hostile)[1]["plans"] == ["twist"]


@pytest.mark.skipif(not shutil.which("qemu-x86_64"), reason="needs qemu-user")
def test_the_known_answers_hold_on_a_processor_without_avx(moved):
    launcher = moved / "run"
    launcher.write_text(launcher.read_text().replace("\nexec ", f"\nexec {shutil.which('qemu-x86_64')} -cpu Westmere "))
    (moved / "SHA256SUMS").unlink()
    seal(moved)
    status, result = run(moved, "selftest", "--no-timing")
    assert (status, result["passed"]) == (0, True), result


def test_a_corrupted_table_fails_the_selftest_and_cannot_be_flown(moved):
    table = moved / "plans/twist/controller/segments.npy"
    table.write_bytes(table.read_bytes()[:-1] + b"\x55")
    for words in (["selftest"], ["fly", "--bus", "memq://"]):
        status, result = run(moved, *words)
        assert status == 1 and "segments.npy: missing or corrupted" in result["error"]


def test_a_wrong_answer_fails_the_selftest(moved):
    description = moved / "plans/twist/controller/controller.json"
    record = json.loads(description.read_text())
    description.write_text(json.dumps(record | {"start_torque": [1.01 * tau for tau in record["start_torque"]]}))
    (moved / "SHA256SUMS").unlink()
    seal(moved)
    status, result = run(moved, "selftest", "--no-timing")
    assert status == 1 and "tau_ff" in result["plans"]["twist"]["trials"]["condensed"]["problem"]


@pytest.mark.parametrize(
    ("fitting", "picked"), [({"acados", "condensed"}, "acados"), ({"condensed"}, "condensed"), (set(), None)]
)
def test_it_picks_acados_wherever_that_fits_the_tick(moved, monkeypatch, fitting, picked):
    def measured(release, plan, solver, timing):
        fits = solver in fitting
        return {"known_answers": True, "commands": 1, "fits": fits, "p99_us": 0, "wake_p99_us": 0, "warnings": []}

    monkeypatch.setattr(selftest, "_in_child", measured)
    said, release = [], Release(moved)
    assert selftest.selftest(release, True, said.append)["passed"] == bool(picked)
    if picked:
        assert release.choose_solver("twist") == picked and said[-1] == f"twist: picked {picked}"
    if "acados" not in fitting:
        with pytest.raises(InputError, match="acados too slow" if picked else "do `run selftest` first"):
            release.choose_solver("twist", "acados")


def test_it_carries_the_licences_and_nothing_of_the_workstations(bundle):
    assert {"README.md", "numpy.txt", "lcm.txt"} <= {path.name for path in (bundle / "licences").iterdir()}
    packages = {path.name.partition(".")[0] for path in (bundle / "python/packages").iterdir()}
    assert packages <= {
        "numpy",
        "cffi",
        "_cffi_backend",
        "pycparser",
        "lcm",
        "runtime",
        "trajectories",
        "firmware_bridge",
        "capriole_common",
    }


def unaudited(plan):
    return replace(plan, meta={key: value for key, value in plan.meta.items() if key != "audit"})


def edited_after_the_audit(plan):
    return replace(plan, tau=2 * plan.tau)


def for_another_robot(plan):
    return replace(plan, meta=plan.meta | {"robot": load_robot("a1").record()})


def already_moving(plan):
    return replace(plan, v=plan.v + 1)


def too_fast_for_the_gyroscope(plan):
    return replace(plan, v=6 * plan.v)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (unaudited, "has not passed the audit"),
        (edited_after_the_audit, "fails the audit"),
        (for_another_robot, 'another robot ("a1")'),
        (already_moving, "it starts in motion"),
        (too_fast_for_the_gyroscope, "past the gyroscope's range of 2000°/s"),
    ],
)
def test_a_plan_that_may_not_fly_is_refused_before_anything_is_built_or_sent(capfd, planned, tmp_path, change, message):
    save(change(load(planned("twist"))), file := tmp_path / "plan.npz")
    (tmp_path / "config").write_text(f"ProxyCommand touch {tmp_path}/connected\n")
    for words in (
        ["bundle", "--out", tmp_path / "out"],
        ["deploy", "--host", "robot", "--ssh-config", tmp_path / "config"],
    ):
        status, result = capriole_json(capfd, *words, file)
        assert status == 2 and "plan.npz: " in result["error"] and message in result["error"]
    assert {path.name for path in tmp_path.iterdir()} == {"plan.npz", "config"}


def test_only_an_untouched_bundle_is_ever_replaced(moved, tmp_path):
    check_replaceable(moved)
    with pytest.raises(ZeroDivisionError), building(moved):
        _ = 1 / 0
    assert Release(moved).verify() > 100 and list(tmp_path.iterdir()) == [moved]
    (moved / "licences/README.md").write_text("my notes")
    with pytest.raises(InputError, match=r"README\.md has been changed"):
        check_replaceable(moved)
    (moved / "flight.lcmlog").touch()
    for folder in (moved, tmp_path, moved / "run"):
        with pytest.raises(InputError, match="name a new folder"):
            check_replaceable(folder)
