import json
import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest

from capriole.cli import main
from capriole_common.compiler import compile_c, compiler
from capriole_common.errors import InputError
from codegen.acados import fetch
from codegen.build import build_controller

# Prints both back ends' first input and, if the counter below is loaded, the allocations that a tick made.
SOLVE = """
import ctypes, json, sys
from pathlib import Path
from runtime.library import Library
count, results = getattr(ctypes.CDLL(None), "allocations", lambda: None), []
for solver in ("acados", "condensed"):
    library = Library(Path(sys.argv[1]), solver)
    c, state = library.c, library.state
    state.iteration_cap, state.weight, state.dt, state.sensors.quat_wxyz[0] = 300, 87.0, 0.002, 1.0
    steps = c.capriole_anchor, c.capriole_estimate, c.capriole_track, c.capriole_command, c.capriole_solve
    for rehearsal in (True, False):
        before = count()
        for step in steps[:-1]:
            step(state)
        for j in range(36):
            state.problem.state[j] = 0.3 * (j < 3)
        status = steps[-1](state)
        made = None if before is None else count() - before
    results.append([status, state.inputs[0][0], made])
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


def test_a_wheel_with_another_hash_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "acados.whl", "w") as wheel:
        wheel.writestr("x.data/purelib/acados/__init__.py", "")
    with pytest.raises(InputError, match="SHA-256"):
        fetch.unpack(tmp_path / "acados.whl", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_failed_fetch_says_what_to_do_and_leaves_nothing_even_with_no_pip_installed(tmp_path, monkeypatch):
    settings = {
        "CAPRIOLE_CACHE": tmp_path,
        "PIP_NO_INDEX": 1,
        "PIP_FIND_LINKS": tmp_path,
        "PIP_CONFIG_FILE": os.devnull,
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(fetch, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"No matching distribution.*PIP_FIND_LINKS"):
        fetch.acados_folder()
    assert not [path for path in (tmp_path / "acados").iterdir() if path.is_dir()]


def test_the_command_prints_the_folder(planned, twist_folder, capfd):
    assert main(["codegen", str(planned("twist")), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["folder"] == str(twist_folder)
