"""The three jumps in PyBullet, with light toes, and sensors that are fresh, old or slow."""

from benchmarks.bullet import SENSORS, flight
from benchmarks.flights import JUMPS, world_of
from benchmarks.publish import publish, table


def outcome(motion: str, ages: dict[str, int]) -> str:
    failures, angle, distance = flight(world_of(motion).plan, **ages)  # type: ignore[arg-type]
    return "; ".join(failures) or f"lands: {angle:.1f}°, {100 * distance:.1f} cm"


def main() -> None:
    rows = [[name, *(outcome(motion, ages) for motion in JUMPS)] for name, ages in SENSORS.items()]
    publish("pybullet", table(["Sensors", *(f"`{motion}`" for motion in JUMPS)], rows))


if __name__ == "__main__":
    main()
