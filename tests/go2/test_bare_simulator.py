"""States as Unitree's simulators send them, with no CRC, tick, remote or battery, are taken on the loopback alone."""

import subprocess
import time

import pytest

from firmware_bridge.messages import GuardFault, GuardState
from tests.private_network import privately

pytest.importorskip("unitree_sdk2py", reason="needs Unitree's SDK: tests/go2/install_sdk.sh installs it")
from tests.go2.console import Console, released

# Both ends of this cable are in the private network.
CABLE = """ip link add near type veth peer name far && ip address add 192.0.2.1/24 dev near &&
ip link set near up && ip link set far up"""


def test_at_too_long_a_step_it_stands_refuses_to_fly_and_still_obeys_button_b(plans, bundle, tmp_path):
    def work():
        go2 = released(plans)
        go2.unfilled, go2.idle_remote_is_silent = ("crc", "tick", "health"), True
        console = Console(go2, bundle, "fly", "--yes", "--log", tmp_path / "log")
        go2.run_until(lambda: time.sleep(0.003) or go2.state is GuardState.ARMED)
        go2.run_until(lambda: "Fly refused" in console.said)
        go2.button_b = True
        go2.run_for(0.01)
        assert go2.sensors.faults == GuardFault.ESTOP and go2.is_damped
        console.finish()
        return console.said

    said = privately(work)
    assert "Standing ready" in said and "SIMULATE_DT" in said and "no remote is needed" in said


@pytest.mark.parametrize(
    ("unfilled", "problem"),
    [(("crc", "health"), "states come with no checksum"), (("health",), "the remote is not heard")],
)
def test_a_real_interface_keeps_every_check(plans, bundle, unfilled, problem):
    def work():
        if subprocess.run(CABLE, shell=True, capture_output=True).returncode:
            return None
        go2 = released(plans, interface="near")
        go2.unfilled, go2.remote = unfilled, False
        console = Console(go2, bundle, "monitor", "--seconds", "1")
        return console.finish()[0], console.said

    status, said = privately(work) or pytest.skip("needs `ip`, and the right to make a veth pair")
    assert status == 1 and problem in said and "firewall" not in said


def test_with_no_simulator_it_names_the_settings(bundle):
    line = [bundle / "run", "monitor", "--interface", "lo"]
    result = privately(lambda: subprocess.run(line, capture_output=True, text=True))
    assert result.returncode == 1 and "DDS domain 1" in result.stderr and "firewall" not in result.stderr
