"""The three jumps in PyBullet: with light toes, on fresh, old or slow sensors; and as shipped, once calibrated."""

import tempfile
from pathlib import Path

import capriole
from benchmarks.bullet import SENSORS, SHIPPED_TOES, bullet_truth, calibrated_in_bullet, flight
from benchmarks.flights import JUMPS, world_of
from benchmarks.publish import publish, table


def outcome(motion: str, ages: dict[str, int]) -> str:
    failures, angle, distance = flight(world_of(motion).plan, **ages)  # type: ignore[arg-type]
    return "; ".join(failures) or f"lands: {angle:.1f}°, {100 * distance:.1f} cm"


def calibrated(plan: capriole.Trajectory, folder: Path) -> str:
    failures, calibration, file = calibrated_in_bullet(plan, folder)
    values = []
    for name, true in bullet_truth().items():
        value = calibration.values[name]
        described, fitted, deviation = value.texts()
        values.append([value.label, value.unit, described, f"{fitted} ± {deviation}", f"{true:.4g}"])

    def outcome(motion: str, robot: Path | None) -> str:
        failed, angle, distance = flight(capriole.plan(capriole.load_motion(motion, robot)), SHIPPED_TOES)[:3]
        return f"fails: {failed[0]}" if failed else f"lands, {angle:.1f}° and {100 * distance:.1f} cm off"

    flights = [["`calibration`", "; ".join(failures) or "succeeds", ""]]
    flights += [[f"`{motion}`", outcome(motion, None), outcome(motion, file)] for motion in JUMPS]
    return "\n\n".join(
        [
            table(["Value", "Unit", "Described", "Fitted", "True"], values),
            table(["Motion", "Planned for the description", "Planned for the fitted robot"], flights),
        ]
    )


def main() -> None:
    rows = [[name, *(outcome(motion, ages) for motion in JUMPS)] for name, ages in SENSORS.items()]
    publish("pybullet", table(["Sensors", *(f"`{motion}`" for motion in JUMPS)], rows))
    with tempfile.TemporaryDirectory() as folder:
        publish("calibration_bullet", calibrated(world_of("calibration").plan, Path(folder)))


if __name__ == "__main__":
    main()
