import gc
import json
import os
import shutil
import subprocess
import sys
import time
import weakref
from dataclasses import replace
from pathlib import Path

import pytest

import capriole
from capriole.cli import main
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.world import World
from capriole_common.compiler import compile_c, compiler
from capriole_common.errors import InputError
from codegen.build import build_controller
from codegen.mpc.stored import stored
from runtime.library import Library
from runtime.settings import Settings
from runtime.tick import Runtime
from tests.command_line import capriole_json

# Prints both back ends' first input and, if the counter below is loaded, the allocations that a tick made.
SOLVE = """
import ctypes, json, sys
from pathlib import Path
from runtime.interface import Plugins
from runtime.loaded_plan import LoadedPlan
from runtime.pipeline import Pipeline
from runtime.settings import Settings
count, results = getattr(ctypes.CDLL(None), "allocations", lambda: None), []
for solver in ("acados", "condensed"):
    settings = Settings(solver=solver, iteration_cap=300)
    pipeline = Pipeline([LoadedPlan(Path(sys.argv[1]), settings)], settings, Plugins(), print)
    signals, tracker = pipeline.signals, pipeline.tracker
    signals.sensors.quat_wxyz[0] = 1.0
    for rehearsal in (True, False):
        before = count()
        pipeline.estimator.update(0.002)
        pipeline.contact.update(0.002, 0.0, False)
        pipeline.reference.update()
        tracker.update()
        tracker.command()
        for j in range(36):
            tracker.mpc.problem.state[j] = 0.3 * (j < 3)
        status = signals.c.capriole_solve(tracker.mpc)
        made = None if before is None else count() - before
    results.append([status, tracker.mpc.inputs[0][0], made])
print(json.dumps(results))
"""
COUNTER = """
#include <stddef.h>
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t);
static int count;
int allocations(void) { return count; }
void *malloc(size_t size) { count++; return __libc_malloc(size); }
void *calloc(size_t n, size_t size) { count++; return __libc_calloc(n, size); }
"""


def solve_in_a_process(folder, *launcher, **environment):
    command = [*launcher, sys.executable, "-c", SOLVE, folder]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


def test_the_folder_is_cached_by_content(twist, twist_folder):
    assert build_controller(replace(twist)) == twist_folder
    assert build_controller(replace(twist, tau=twist.tau + 1e-9)) != twist_folder


def test_a_motion_planned_twice_has_one_controller():
    first, second = capriole.plan("twist"), capriole.plan("twist")
    assert first.meta != second.meta
    assert build_controller(first) == build_controller(second)
    assert build_controller(replace(second, meta=second.meta | {"name": "other"})) != build_controller(first)


def test_plans_of_one_robot_share_its_symbolic_functions_and_one_loaded_library(twist, twist_folder):
    names = ({"name": f"{time.time()} {n}"} for n in range(2))  # so that neither is in the cache
    first = build_controller(replace(twist, meta=twist.meta | next(names)))
    Library(first, "acados")
    built = stored.cache_info().misses
    second = build_controller(replace(twist, meta=twist.meta | next(names)))
    assert stored.cache_info().misses == built
    library = Library(second, "acados")
    assert library.c is Library(first).c and str(second) not in Path("/proc/self/maps").read_text()


def test_a_simulation_frees_its_tables_without_the_garbage_collector(twist):
    gc.disable()
    try:
        run = Lockstep(World.of(twist), Settings(solver="condensed"))
        library = weakref.ref(run.runtime.signals.plan.library)
        run.run_until(0.1)
        del run
        assert library() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("choice", [("--solver", "condensed"), ("--controller", "pd")])
def test_only_the_acados_back_end_needs_acados(planned, capfd, monkeypatch, tmp_path, choice):
    monkeypatch.setattr("codegen.build.back_end", lambda *_: pytest.fail("acados was asked for"))
    monkeypatch.chdir(tmp_path)
    _, made = capriole_json(capfd, "codegen", planned("twist"), *choice)
    assert {path.name for path in Path(made["folder"]).glob("*.so*")} == {"libcapriole.so", "libdaqp.so"}
    assert capriole_json(capfd, "sim", planned("twist"), "--log", "log", *choice)[0] == 0
    assert capriole_json(capfd, "replay", "log")[1]["identical"]


def test_a_tolerance_is_a_setting_and_its_log_replays(planned, twist_folder, capfd, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert capriole_json(capfd, "sim", planned("twist"), "--log", "log", "--tune", "mpc_heading=0.03")[0] == 0
    assert capriole_json(capfd, "replay", "log")[1]["identical"]
    assert not capriole_json(capfd, "replay", "log", "--defaults")[1]["match"]
    with pytest.raises(InputError, match="other tolerances"):
        Runtime(twist_folder, Settings(mpc_heading=0.03))


def test_a_moved_folder_works_and_a_tick_allocates_nothing(twist_folder, tmp_path):
    moved = shutil.copytree(twist_folder, tmp_path / "it's moved")
    (tmp_path / "counter.c").write_text(COUNTER)
    compile_c(["-shared", "counter.c", "-o", "counter.so"], tmp_path)
    acados, condensed = solve_in_a_process(moved, LD_PRELOAD=str(tmp_path / "counter.so"))
    assert acados == [0, pytest.approx(condensed[1], rel=1e-4), 0]
    assert condensed[0] == condensed[2] == 0


@pytest.mark.skipif(not shutil.which("qemu-x86_64"), reason="qemu-user is not installed")
def test_the_portable_folder_gives_the_same_answers_on_a_processor_without_avx(twist, twist_folder, monkeypatch):
    monkeypatch.delenv("OPENBLAS_CORETYPE", raising=False)  # it would force this computer's kernels on the emulated one
    emulated = solve_in_a_process(build_controller(twist, portable=True), "qemu-x86_64", "-cpu", "Westmere")
    assert emulated == [[0, pytest.approx(first, rel=1e-6), None] for _, first, _ in solve_in_a_process(twist_folder)]


@pytest.mark.parametrize("horizon", [0, 0.055, 5, float("nan"), float("inf")])
def test_a_horizon_off_the_grid_is_refused(twist, horizon):
    with pytest.raises(InputError, match=r"multiple of 0\.01 s"):
        build_controller(twist, horizon=horizon)


def test_a_plan_that_ends_in_the_air_is_refused(twist):
    with pytest.raises(InputError, match="ends in the air"):
        build_controller(replace(twist, contact=twist.contact & (twist.t[:-1, None] < 0.5)))


def test_a_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    with pytest.raises(InputError, match="no-such-cc"):
        compiler()


def test_the_command_prints_the_folder(planned, twist_folder, capfd):
    assert main(["codegen", str(planned("twist")), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["folder"] == str(twist_folder)
