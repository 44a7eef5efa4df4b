"""The stock software's sensor messages, byte for byte. Layouts from mit-biomimetics/Cheetah-Software (MIT licence)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmware_bridge.messages import MessageError


@dataclass(frozen=True)
class StockType:
    channel: str
    fingerprint: bytes
    layout: np.dtype[Any]

    def encode(self, **fields: ArrayLike) -> bytes:
        record = np.array(tuple(fields[name] for name in self.layout.names or ()), self.layout)
        return self.fingerprint + record.tobytes()

    def decode(self, data: bytes) -> Any:
        """A record that is indexed by field name."""
        if len(data) != 8 + self.layout.itemsize or not data.startswith(self.fingerprint):
            raise MessageError(f"{len(data)} bytes that are not what {self.channel} carries")
        return np.frombuffer(data, self.layout, 1, 8)[0]


LEG_DATA = StockType(
    "leg_control_data",
    bytes.fromhex("4fa4eeb480fbd94f"),
    np.dtype([(name, ">f4", 12) for name in ("q", "qd", "p", "v", "tau_est")]),
)
IMU = StockType(
    "microstrain",
    bytes.fromhex("e21531ea1392faaa"),
    np.dtype(
        [
            ("quat", ">f4", 4),  # wxyz, body to world
            ("rpy", ">f4", 3),
            ("omega", ">f4", 3),
            ("acc", ">f4", 3),
            ("good_packets", ">i8"),
            ("bad_packets", ">i8"),
        ]
    ),
)
