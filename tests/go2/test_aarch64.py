"""The bundle for the robot's own Jetson, built here and run under an emulator."""

import json
import os
import shutil
import subprocess

import pytest

from capriole.deployment.folder import seal
from tests.command_line import capriole_json


def test_it_passes_its_selftest_in_a_root_with_no_libraries(bundle_for, tmp_path):
    qemu, busybox = map(shutil.which, ("qemu-aarch64-static", "busybox"))
    if not qemu or not busybox or os.geteuid():
        pytest.skip("needs qemu-user-static, busybox-static and root")
    bundle = shutil.move(bundle_for("aarch64"), tmp_path / "bundle")
    for folder in ("bin", "proc"):
        (tmp_path / folder).mkdir()
    shutil.copy(qemu, tmp_path / "bin/qemu")
    shutil.copy(busybox, tmp_path / "bin/sh")
    (bundle / "run").write_text((bundle / "run").read_text().replace("\nexec ", "\nexec /bin/qemu "))
    (bundle / "SHA256SUMS").unlink()
    seal(bundle)

    def inside(*words):
        root = ["unshare", "--net", "--mount", f"--root={tmp_path}", "--mount-proc"]
        return subprocess.run([*root, *words], capture_output=True, text=True)

    done = inside("/bundle/run", "selftest", "--no-timing", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["plans"]["twist"]["trials"]["condensed"]["commands"] > 500
    assert json.loads(done.stdout)["walk"]["passed"], done.stderr
    loader = ["/bundle/lib/ld-linux-aarch64.so.1", "--library-path", "/bundle/lib"]
    assert inside("/bin/qemu", *loader, "/bundle/relay", "--check").returncode == 0
    assert "no such interface" in inside("/bundle/run", "ros", "--interface", "none", "--bus", "memq://").stderr


def test_a_missing_cross_compiler_is_named_with_its_package(capfd, planned, tmp_path, monkeypatch):
    plan, which = planned("twist", "go2"), shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name.startswith("aarch64") else which(name))
    status, result = capriole_json(capfd, "bundle", plan, "--arch", "aarch64", "--out", tmp_path / "out")
    assert status == 2 and "apt install gcc-aarch64-linux-gnu" in result["error"] and not list(tmp_path.iterdir())
