"""Seeded random jumps, written in the smallest form with no tuning."""

import tempfile
from pathlib import Path

import numpy as np

import capriole
from offline.motion.motion import Motion

_JUMP = """
[[phase]]
duration = 0.3
contacts = ["FR", "FL", "HR", "HL"]

[[phase]]
duration = {flight}
contacts = []

[[phase]]
duration = 0.3
contacts = ["FR", "FL", "HR", "HL"]

[goal]
position = [{x:.3f}, {y:.3f}]
rpy_deg = [0, 0, {yaw:.1f}]
"""


def jump(name: str, robot: str | Path, flight: float | list[float], x: float, y: float, yaw: float) -> Motion:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.toml")
        path.write_text(_JUMP.format(flight=flight, x=x, y=y, yaw=yaw))
        return capriole.load_motion(path, robot)


def random_jump(seed: int) -> Motion:
    """Yaw within ±180°, up to 0.3 m in any direction, 0.3 to 0.45 s of flight; odd seeds are the A1's."""
    draw = np.random.default_rng(seed)
    travel, bearing = draw.uniform(0, 0.3), draw.uniform(-np.pi, np.pi)
    flight, yaw = int(draw.integers(30, 46)) / 100, draw.uniform(-180, 180)
    robot = "a1" if seed % 2 else "mini_cheetah"
    return jump(f"jump_{seed}", robot, flight, travel * np.cos(bearing), travel * np.sin(bearing), yaw)
