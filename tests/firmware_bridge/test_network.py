import socket

import pytest

from firmware_bridge.link import ROBOT_BUS, Link, explain_silence
from tests.private_network import privately

HEADER = "Iface\tDestination\tGateway\tFlags\tRefCnt\tUse\tMetric\tMask\tMTU\tWindow\tIRTT\n"
DEFAULT = "wlan0\t00000000\t0100000A\t0003\t0\t0\t600\t00000000\t0\t0\t0\n"
MULTICAST = "enx0\t000000E0\t00000000\t0001\t0\t0\t0\t000000F0\t0\t0\t0\n"
OURS = "lo\t444CFFEF\t00000000\t0005\t0\t0\t0\tFFFFFFFF\t0\t0\t0\n"


def test_a_private_network_has_only_a_loopback_and_carries_the_bus():
    def work():
        link = Link(ROBOT_BUS, ["A"])
        link.send("A", b"hello")
        return dict(socket.if_nameindex()), link.receive(10), explain_silence(ROBOT_BUS)

    interfaces, heard, explanation = privately(work)
    assert interfaces[1] == "lo" and heard == [("A", b"hello")]
    assert "rightly routed through lo" in explanation


@pytest.mark.parametrize(
    ("routes", "flags", "state", "expected"),
    [
        ("", "0x1003", "up", "no route leads to 239.255.76.68; run `sudo ip link set lo up multicast on && sudo ip"),
        (DEFAULT + MULTICAST, "0x1003", "down", "through enx0, which is down or unplugged"),
        (DEFAULT + MULTICAST, "0x3", "up", "through enx0, which has multicast off"),
        (DEFAULT, "0x1003", "up", "either the relay is not running, or wlan0"),
        (DEFAULT + OURS + MULTICAST, "0x3", "down", "rightly routed through lo; start capriole_relay"),
    ],
)
def test_silence_is_explained_from_the_routes(tmp_path, routes, flags, state, expected):
    files = {
        "proc/net/route": HEADER + routes,
        "sys/class/net/enx0/flags": flags,
        "sys/class/net/enx0/operstate": state,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert expected in explain_silence(ROBOT_BUS, tmp_path)
