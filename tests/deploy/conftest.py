import os
import shlex
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from capriole.deployment.bundle import make_bundle, vet_plans
from runtime.settings import Settings

UTILITIES = "sh basename cat df dirname grep head ln mkdir mv readlink rm sha256sum sync tail tar tr uname"


@pytest.fixture(scope="session")
def bundle(planned, tmp_path_factory):
    """Shared, so a test that would change it takes a copy."""
    out = tmp_path_factory.mktemp("bundle") / "twist"
    make_bundle(vet_plans([planned("twist")]), Settings(), out, say=lambda line: None)
    return out


@dataclass(frozen=True)
class Computer:
    root: Path  # its whole file system, seen from outside
    ssh_config: Path  # calls it "robot"
    network: list[str]  # runs a command in its network


def _bare_root(root):
    for folder in ("bin", "dev", "proc", "home"):
        (root / folder).mkdir(parents=True)
    (root / "dev/null").touch()
    shutil.copy(shutil.which("busybox"), root / "bin")
    for name in UTILITIES.split():
        (root / "bin" / name).symlink_to("busybox")
    if subprocess.run(["chroot", root, "/bin/sh", "-c", "true"], capture_output=True).returncode:
        pytest.skip("needs a static busybox (busybox-static)")


@pytest.fixture(scope="module")
def computer(tmp_path_factory):
    """A real sshd in a network of its own. Its sessions see a root with a shell and basic utilities, and no more."""
    sshd = shutil.which("sshd", path="/usr/sbin:/usr/bin")
    if not sshd or not all(map(shutil.which, ("ssh", "ssh-keygen", "busybox", "unshare", "nsenter", "ip", "chroot"))):
        pytest.skip("needs openssh-server, openssh-client, busybox-static, iproute2 and util-linux")
    if os.geteuid() or subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("needs root, for a chroot and namespaces")
    folder = tmp_path_factory.mktemp("computer")
    _bare_root(root := folder / "root")
    for key in ("host_key", "user_key"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
    (folder / "session").write_text(
        f"exec env -i PATH=/bin {shutil.which('chroot')} {shlex.quote(str(root))} "
        """/bin/sh -c 'cd /home && eval "$0"' "$SSH_ORIGINAL_COMMAND"\n"""
    )
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:22\nHostKey {folder}/host_key\nAuthorizedKeysFile {folder}/user_key.pub\n"
        f"StrictModes no\nPidFile none\nPasswordAuthentication no\nForceCommand exec sh {folder}/session\n"
    )
    start = f"""set -e
        ip link set lo up
        mount -t tmpfs none /run && mkdir /run/sshd
        mount --bind /dev/null root/dev/null && mount -t proc none root/proc
        exec {sshd} -D -E {folder}/sshd.log -f {folder}/sshd_config"""
    server = subprocess.Popen(["unshare", "--net", "--mount", "sh", "-c", start], cwd=folder)
    try:
        deadline, log = time.monotonic() + 30, folder / "sshd.log"
        while not (log.exists() and "listening" in log.read_text()):
            assert server.poll() is None and time.monotonic() < deadline, "sshd did not start"
            time.sleep(0.02)
        network = ["nsenter", "--target", str(server.pid), "--net"]
        (folder / "known_hosts").write_text(f"robot {(folder / 'host_key.pub').read_text()}")
        (folder / "ssh_config").write_text(
            f"Host unplugged\nProxyCommand false\nHost *\nUser root\nIdentityFile {folder}/user_key\nBatchMode yes\n"
            f"IdentitiesOnly yes\nIdentityAgent none\nUserKnownHostsFile {folder}/known_hosts\n"
            f"ProxyCommand {shlex.join(network)} busybox nc 127.0.0.1 22\n"
        )
        yield Computer(root, folder / "ssh_config", network)
    finally:
        server.terminate()
        server.wait()
