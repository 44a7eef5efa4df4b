"""The guard's own tests run every line of it. This file is also the plug-in that gives them the measured build."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from capriole_common.compiler import compile_c
from firmware_bridge.guard import binding

HERE = Path(__file__).parent
TESTS = [HERE / f"test_{name}.py" for name in ("guard", "fault_table", "messages")]


def pytest_configure():
    library = binding.ffi().dlopen(os.environ["MEASURED_GUARD"])
    binding.guard_library = lambda: library


@pytest.mark.skipif(not shutil.which("gcov"), reason="it needs gcov, which comes with GCC")
def test_every_line_of_the_guard_is_tested(tmp_path):
    compile_c(["-O0", "--coverage", "-c", *binding.GUARD_FOLDER.glob("*.c")], tmp_path)
    compile_c(["--coverage", "-shared", *tmp_path.glob("*.o"), "-lm", "-o", "libguard.so"], tmp_path)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.firmware_bridge.test_coverage", *TESTS]
    command += ["-k", "not million"]  # that test builds a program of its own
    environment = os.environ | {"MEASURED_GUARD": str(tmp_path / "libguard.so")}
    subprocess.run(command, cwd=HERE.parents[1], env=environment, check=True)

    counts = subprocess.check_output(["gcov", "--json-format", "--stdout", *tmp_path.glob("*.o")], text=True)
    files = [file for report in counts.splitlines() for file in json.loads(report)["files"]]
    lines = {f"{Path(f['file']).name}:{line['line_number']}": line["count"] for f in files for line in f["lines"]}
    missed = [place for place, count in lines.items() if not count]
    assert lines and not missed, f"no test runs {missed}"
