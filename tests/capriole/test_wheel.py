"""The wheel, installed into a new environment that borrows this one's dependencies."""

import json
import os
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from capriole_common.cache import cache_root

ROOT = Path(__file__).parents[2]
PACKAGES = ("capriole", "capriole_common", "codegen", "firmware_bridge", "offline", "robots", "runtime", "trajectories")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_source_and_data_file_and_no_plan(wheel):
    files = {path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file()}
    wanted = {str(path.relative_to(ROOT)) for path in files if path.suffix not in (".pyc", ".npz")}
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == wanted


def test_the_installed_wheel_runs_the_twist_and_drives_in_an_empty_folder_and_writes_only_there(wheel, tmp_path):
    prefix, work, home = tmp_path / "environment", tmp_path / "work", tmp_path / "home"
    venv.create(prefix)
    python = prefix / "bin/python"
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel], check=True
    )
    packages = next(prefix.glob("lib/*/site-packages"))
    ours = Path(sysconfig.get_path("purelib"))
    (packages / "borrowed.pth").write_text(f"{ours}\n{next(ours.glob('cmeel.prefix/lib/*/site-packages'))}\n")
    work.mkdir()
    home.mkdir()
    installed = set(prefix.rglob("*"))

    environment = os.environ | {"HOME": str(home), "CAPRIOLE_CACHE": str(cache_root()), "PYTHONPATH": ""}
    done = subprocess.run(
        [prefix / "bin/capriole", "run", "twist", "--json"], cwd=work, env=environment, stdout=subprocess.PIPE
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["success"]) == (0, True)
    assert Path(result["report"]) == work / "runs/twist.html"
    assert (work / "trajectories/twist.npz").is_file()
    done = subprocess.run(
        [prefix / "bin/capriole", "drive", "trajectories/twist.npz", "--json"],
        input=b"forward 0.5\nwait 1\nfly twist\n",
        cwd=work,
        env=environment | {"DISPLAY": "", "WAYLAND_DISPLAY": ""},
        stdout=subprocess.PIPE,
    )
    assert (done.returncode, json.loads(done.stdout)["flown"]) == (0, ["twist"])
    assert not list(home.iterdir())
    assert {path for path in set(prefix.rglob("*")) - installed if "__pycache__" not in path.parts} == set()
