"""Deploy through a real sshd into a root with no Python and no compiler."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pytest

from capriole_common.errors import ResultError
from firmware_bridge.deploy.target import Target
from tests.command_line import capriole_json

FOLDER = """it's "our" $(robot) `folder`"""


@pytest.fixture(scope="module")
def target(computer):
    return Target("robot", FOLDER, computer.ssh_config)


@pytest.fixture(scope="module")
def installed(target, bundle):
    """The self-test's result. Every test leaves a working release current."""
    return target.install(bundle)[1]


@pytest.fixture
def there(computer):
    return computer.root / "home" / FOLDER


@pytest.fixture
def options(computer):
    return ["--host", "robot", "--dir", FOLDER, "--ssh-config", computer.ssh_config]


def ssh(computer, command):
    return subprocess.run(["ssh", "-F", computer.ssh_config, "robot", command], capture_output=True, text=True)


def works(computer):
    release = shlex.quote(f"{FOLDER}/current")
    return ssh(computer, f"cd {release} && sha256sum -c SHA256SUMS && ./run status").returncode == 0


def test_the_selftest_passes_there_and_picks_a_back_end(computer, installed):
    assert ssh(computer, "command -v python || command -v python3 || command -v cc").stdout == ""
    assert installed["passed"] and installed["plans"]["twist"]["solver"] in ("acados", "condensed") and works(computer)


def test_a_dry_run_changes_nothing_and_a_deploy_can_be_rolled_back(
    capfd, planned, computer, installed, there, options, tmp_path
):
    file, first = shutil.copy(planned("twist"), tmp_path / "my 'best' jump.npz"), (there / "current").readlink().name
    before = sorted(there.rglob("*"))
    status, result = capriole_json(capfd, "deploy", file, *options, "--dry-run")
    assert (status, result["target"]["current"]) == (0, first) and sorted(there.rglob("*")) == before
    assert [(rate["runs"], rate["landed"] >= 18) for rate in result["lab"].values()] == [(20, True)]

    status, result = capriole_json(capfd, "deploy", file, *options)
    assert status == 0 and list(result["solvers"]) == ["my__best__jump"]
    assert (there / "current").readlink().name == result["release"] != first

    status, result = capriole_json(capfd, "deploy", "--rollback", *options)
    assert (status, result["release"], (there / "current").readlink().name) == (0, first, first) and works(computer)


def test_a_plan_that_lands_too_seldom_is_not_shipped(capfd, planned, installed, there, options):
    before, words = sorted(there.rglob("*")), [planned("backflip"), *options, "--tune", "controller=pd"]
    status, result = capriole_json(capfd, "deploy", *words)
    assert status == 1 and "under the 80% of --require" in result["error"] and sorted(there.rglob("*")) == before
    assert capriole_json(capfd, "deploy", *words, "--require", "80")[0] == 2


def test_old_releases_go_and_the_operators_files_in_them_stay(target, installed, there, bundle):
    first = (there / "current").resolve()
    (first / "runs").mkdir()
    (first / "runs/twist.lcmlog").write_text("flown")
    (first / "licences/README.md").write_text("edited")
    (there / "releases/release-notes").mkdir()
    (there / "releases/release-notes/run").write_text("mine")
    kept = {target.install(bundle)[0] for _ in range(2)}
    assert {path.name for path in (there / "releases").iterdir()} == {*kept, first.name, "release-notes"}
    assert sorted(path.read_text() for path in first.rglob("*") if path.is_file()) == ["edited", "flown"]
    assert (there / "releases/release-notes/run").read_text() == "mine"


@pytest.mark.parametrize("name", [".incoming", "current"])
def test_a_file_of_the_users_with_one_of_our_names_is_left_alone(computer, bundle, name):
    file = computer.root / "home" / f"with {name}" / name
    file.parent.mkdir()
    file.write_text("mine")
    with pytest.raises(ResultError, match="is not Capriole's"):
        Target("robot", file.parent.name, computer.ssh_config).install(bundle)
    assert file.read_text() == "mine"


@pytest.mark.parametrize("names_its_robot", [True, False], ids=["today's release", "an earlier one"])
def test_a_plan_for_the_other_robot_is_refused(capfd, planned, installed, there, options, names_its_robot):
    manifest = there / "current/manifest.json"
    before, text = sorted(there.rglob("*")), manifest.read_text()
    manifest.write_text(text if names_its_robot else text.replace('"robot"', '"unknown"'))
    status, result = capriole_json(capfd, "deploy", planned("twist", "go2"), *options)
    manifest.write_text(text)
    assert status == 2 and "planned for a go2, and robot is set up for a mini_cheetah" in result["error"]
    assert sorted(there.rglob("*")) == before


def test_a_corrupted_file_leaves_the_old_release_working(computer, target, installed, there, bundle, tmp_path):
    current, damaged = (there / "current").readlink(), shutil.copytree(bundle, tmp_path / "bundle")
    with (damaged / "lib/libm.so.6").open("r+b") as library:
        library.seek(100_000)
        library.write(b"cosmic ray")
    with pytest.raises(ResultError, match=r"corrupted files in the copy: lib/libm\.so\.6"):
        target.install(damaged)
    assert (there / "current").readlink() == current and not (there / ".incoming").exists() and works(computer)


@pytest.mark.parametrize("victim", ["workstation", "robot"])
def test_a_deploy_killed_midway_leaves_the_old_release_working(computer, target, installed, there, bundle, victim):
    current = (there / "current").readlink()
    install = (
        "import sys, pathlib; from firmware_bridge.deploy.target import Target; "
        "Target('robot', sys.argv[1], pathlib.Path(sys.argv[2])).install(pathlib.Path(sys.argv[3]))"
    )
    words = [sys.executable, "-c", install, FOLDER, computer.ssh_config, bundle]
    with subprocess.Popen(words, start_new_session=True, stderr=subprocess.DEVNULL) as deploy:
        while not (there / ".incoming/lib").exists():
            assert deploy.poll() is None
            time.sleep(0.002)
        script = os.getpgid(int(str((there / ".lock").readlink())))
        os.killpg(deploy.pid if victim == "workstation" else script, signal.SIGKILL)
    deadline = time.monotonic() + 60
    while victim == "workstation" and (there / ".lock").is_symlink():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert (there / "current").readlink() == current and works(computer)
    # What it left behind does not stand in the next one's way.
    with pytest.raises(ResultError, match="not an LCM event log"):
        target.replay(bundle / "run")
    assert {path.name for path in there.iterdir()} == {"current", "releases"}


def test_it_never_disturbs_a_running_controller(computer, target, installed, there, bundle):
    hold = "from runtime.process import lock; held = lock.acquire(); print(flush=True); input()"
    before = sorted(there.rglob("*"))
    with subprocess.Popen(
        [*computer.network, sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as controller:
        controller.stdout.readline()
        for action in (
            target.check,
            lambda: target.install(bundle),
            target.rollback,
            lambda: target.replay(bundle / "run"),
        ):
            with pytest.raises(ResultError, match="a controller is running"):
                action()
        controller.communicate(b"\n")
    assert sorted(there.rglob("*")) == before


def test_a_log_replays_on_the_deployed_computer(capfd, installed, bundle, options, tmp_path):
    data = (bundle / "plans/twist/condensed.lcmlog").read_bytes()
    (tmp_path / "log").write_bytes(data[: len(data) // 2])
    status, result = capriole_json(capfd, "replay", tmp_path / "log", *options)
    assert (status, result["match"]) == (0, True) and result["commands"] > 200 and result["timing"]["median_us"] > 0


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--host", "unplugged", "--rollback"], 1, "check that `ssh unplugged true` works"),
        (["--host", "robot", "--rollback", "--dir", "elsewhere"], 1, "no earlier release"),
        (["--host", "robot", "--rollback", "--dry-run", "--dir", "/bin/sh/x"], 1, "cannot write in /bin/sh"),
        (["--host=-oProxyCommand=x"], 2, "is not a host"),
        (["--host", "robot; reboot"], 2, "is not a host"),
        (["--host", "robot"], 2, "name one or more trajectories"),
        ([], 2, "--host"),
    ],
)
def test_a_target_that_will_not_do_is_named_with_the_fix(capfd, computer, words, status, message):
    found, result = capriole_json(capfd, "deploy", "--ssh-config", computer.ssh_config, *words)
    assert found == status and message in result["error"]
