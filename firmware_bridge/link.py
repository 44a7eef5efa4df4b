"""An LCM bus, with the messages that arrive on it queued as bytes, and what to do about one that is silent."""

import ipaddress
import select
import socket
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit

import lcm

from capriole_common.errors import InputError

MEMORY_BUS = "memq://"
# Not the stock software's group and port, and with a time to live of zero: nothing sent on it leaves the computer.
ROBOT_BUS = "udpm://239.255.76.68:7668?ttl=0"
_BACKLOG = 1000  # messages


class Link:
    def __init__(self, url: str, channels: Iterable[str]) -> None:
        self.url = url
        inbox = self._inbox = deque[tuple[str, bytes]]()  # a handler that held `self` would keep the bus's files open
        try:
            self._bus = lcm.LCM(url)
            for channel in channels:
                subscription = self._bus.subscribe(channel, lambda name, data: inbox.append((name, data)))
                subscription.set_queue_capacity(_BACKLOG)
            self._ready = select.poll()
            self._ready.register(self._bus.fileno(), select.POLLIN)
        except (RuntimeError, ValueError, OSError):
            raise InputError(f"cannot join the bus: {explain_silence(url)}") from None

    def send(self, channel: str, data: bytes) -> None:
        self._bus.publish(channel, data)

    def receive(self, timeout: float = 0.0) -> list[tuple[str, bytes]]:
        """Every message that has arrived, oldest first, waiting up to `timeout` seconds for the first."""
        wait = 1000 * timeout
        while len(self._inbox) < _BACKLOG and self._ready.poll(wait):
            self._bus.handle()
            wait = 0
        messages = list(self._inbox)
        self._inbox.clear()
        return messages


_IFF_UP, _IFF_MULTICAST = 0x1, 0x1000


def route_fix(url: str) -> str:
    return f"sudo ip link set lo up multicast on && sudo ip route replace {urlsplit(url).hostname}/32 dev lo"


def explain_silence(url: str, root: Path = Path("/")) -> str:
    """`root` is where /proc and /sys are found."""
    relay = "start capriole_relay if your robot has one (it is silent during the 3 s start-up move), or check its cable"
    try:
        group = ipaddress.IPv4Address(urlsplit(url).hostname)
        device = _device_for(group, (root / "proc/net/route").read_text())
    except (OSError, ValueError):
        return f"no messages on {url}; {relay}"
    fix = f"run `{route_fix(url)}` and restart the relay"
    if device is None:
        return f"no messages on {url}: no route leads to {group}; {fix}"
    if device == "lo":
        return f"no messages on {url}, although {group} is rightly routed through lo; {relay}"
    trouble = _trouble_with(root / "sys/class/net" / device)
    if trouble:
        return f"no messages on {url}: {group} is routed through {device}, which {trouble}; {fix}"
    return f"no messages on {url}: either the relay is not running, or {device} drops its own multicast; {fix}"


def _device_for(group: ipaddress.IPv4Address, table: str) -> str | None:
    """The interface of the most specific route in /proc/net/route."""
    routes = []
    for line in table.splitlines()[1:]:
        device, destination, _, _, _, _, metric, mask, *_ = line.split()
        network, netmask = socket.ntohl(int(destination, 16)), socket.ntohl(int(mask, 16))
        if int(group) & netmask == network:
            routes.append((netmask, -int(metric), device))
    return max(routes)[2] if routes else None


def _trouble_with(interface: Path) -> str | None:
    try:
        flags, state = int((interface / "flags").read_text(), 16), (interface / "operstate").read_text().strip()
    except (OSError, ValueError):
        return None
    if not flags & _IFF_UP or state == "down":
        return "is down or unplugged"
    return None if flags & _IFF_MULTICAST else "has multicast off"
