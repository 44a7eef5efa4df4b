"""An LCM bus, with the messages that arrive on it queued as bytes."""

import select
from collections import deque
from collections.abc import Iterable

import lcm

from firmware_bridge.diagnosis import explain_silence
from firmware_bridge.errors import SetupError

MEMORY_BUS = "memq://"
# Not the stock software's group and port, and with a time to live of zero: nothing sent on it leaves the computer.
ROBOT_BUS = "udpm://239.255.76.68:7668?ttl=0"
_BACKLOG = 1000  # messages


class Link:
    def __init__(self, url: str, channels: Iterable[str]) -> None:
        self.url = url
        self._inbox: deque[tuple[str, bytes]] = deque()
        try:
            self._bus = lcm.LCM(url)
            for channel in channels:
                subscription = self._bus.subscribe(channel, lambda name, data: self._inbox.append((name, data)))
                subscription.set_queue_capacity(_BACKLOG)
            self._ready = select.poll()
            self._ready.register(self._bus.fileno(), select.POLLIN)
        except (RuntimeError, ValueError, OSError):
            raise SetupError(f"cannot join the bus: {explain_silence(url)}") from None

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
