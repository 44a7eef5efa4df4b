"""Does the real shape clear the ground? Thirty seeded Go2 plans, measured with the shapes of Unitree's own model."""

import sys
from typing import Any

import numpy as np

import capriole
from benchmarks.flights import UNITREE_GO2
from benchmarks.publish import publish, table
from benchmarks.shapes import least_clearance

SIZES = {"hurdle": (0.12, 0.3), "box": (0.15, 0.4), "gap": (0.25, 0.6)}  # m
PLANS = 10  # of each kind


def course(kind: str, seed: int) -> dict[str, Any]:
    random = np.random.default_rng([seed, list(SIZES).index(kind)])
    size, x = (round(float(random.uniform(*span)), 2) for span in (SIZES[kind], (0.6, 1.0)))
    piece, beyond = {
        "hurdle": ({"kind": "box", "x": [x, x + 0.05], "height": size}, 0.8),
        "box": ({"kind": "box", "x": [x, x + 1.5], "height": size}, 0.6),
        "gap": ({"kind": "gap", "x": [x, x + size]}, size + 0.6),
    }[kind]
    return {"robot": "go2", "terrain": [piece], "goal": {"position": [x + beyond, 0]}}


def clearance(kind: str, seed: int) -> float | None:
    motion = course(kind, seed)
    try:
        distance, body = least_clearance(capriole.plan(motion, trials=0), UNITREE_GO2)
    except capriole.ResultError as error:
        print(f"{motion['terrain']}: {error}", file=sys.stderr, flush=True)
        return None
    print(f"{motion['terrain']}: {1e3 * distance:.1f} mm, {body}", file=sys.stderr, flush=True)
    return distance


def main() -> None:
    if not UNITREE_GO2.exists():
        sys.exit(f"this benchmark reads go2.xml of unitreerobotics/unitree_mujoco; save it as {UNITREE_GO2}")
    rows = []
    for kind, (least, most) in SIZES.items():
        found = [distance for seed in range(PLANS) if (distance := clearance(kind, seed)) is not None]
        label = f"{kind}, {100 * least:.0f} to {100 * most:.0f} cm ({PLANS})"
        rows.append([label, len(found), sum(distance < 0 for distance in found), f"{1e3 * min(found):.0f}"])
    publish("clearance", table(["Obstacles", "Planned", "Enter the ground", "Least clearance, mm"], rows))


if __name__ == "__main__":
    main()
