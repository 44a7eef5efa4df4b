"""The three jumps in PyBullet: with light toes, on fresh, old or slow sensors; and as shipped, once calibrated."""

import tempfile
from pathlib import Path

import capriole
from benchmarks.bullet import SENSORS, SHIPPED_TOES, bullet_truth, calibrated_in_bullet, flight
from benchmarks.flights import JUMPS, world_of
from benchmarks.publish import publish, table

SHOWN = ("shank_mass", "shank_inertia", "foot_radius", "armature_knee")


def light_toes() -> str:
    flights = [flight(world_of(name).plan, **ages) for ages in SENSORS.values() for name in JUMPS]  # type: ignore[arg-type]
    failures, angles, distances = zip(*flights, strict=True)
    return (
        f"{failures.count([])} of {len(flights)} flights land, "
        f"and end at most {max(angles):.1f}° and {100 * max(distances):.1f} cm from the goal."
    )


def calibrated(plan: capriole.Trajectory, folder: Path) -> str:
    _, calibration, file = calibrated_in_bullet(plan, folder)
    rows, truth = [], bullet_truth()
    for name in SHOWN:
        value = calibration.values[name]
        described, fitted, deviation = value.texts()
        rows.append([f"{value.label}, {value.unit}", described, f"{fitted} ± {deviation}", f"{truth[name]:.4g}"])

    def landed(robot: Path | None) -> str:
        plans = (capriole.plan(capriole.load_motion(name, robot)) for name in JUMPS)
        return ", ".join(f"`{plan.name}`" for plan in plans if not flight(plan, SHIPPED_TOES)[0]) or "none"

    flights = f"Of the three jumps, the description's plans land {landed(None)}; the fitted robot's, {landed(file)}."
    return f"{table(['Value', 'Described', 'Fitted', 'True'], rows)}\n\n{flights}"


def main() -> None:
    publish("pybullet", light_toes())
    with tempfile.TemporaryDirectory() as folder:
        publish("calibration_bullet", calibrated(world_of("calibration").plan, Path(folder)))


if __name__ == "__main__":
    main()
