"""How far the Go2 can go, what finding that out costs, and whether `plan` and its advice agree."""

import os
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import capriole
from benchmarks.publish import publish, table
from offline.motion.reader import motion_keys
from robots.description import load_robot

CASES = {  # the key that is varied, and where a refusal's advice gives its value
    "jump": ("goal.position.0", r"`position = \[([\d.]+)"),
    "box": ("terrain.0.height", r"`height = ([\d.]+)"),
    "twist": ("goal.rpy_deg.2", r"`rpy_deg = \[0, 0, ([\d.]+)"),
}
STRONGER = 1.2


def with_value(name: str, key: str, value: float) -> dict[str, Any]:
    keys = motion_keys(name)[0] | {"robot": "go2"}
    holder: Any = keys
    *path, last = (int(word) if word.isdigit() else word for word in key.split("."))
    for word in path:
        holder = holder[word]
    holder[last] = value
    return keys


def refusal(motion: dict[str, Any]) -> str:
    try:
        capriole.plan(motion)
    except capriole.ResultError as error:
        return str(error)
    return ""


def stronger_go2(folder: Path) -> Path:
    motors = load_robot("go2").motors
    values = {key: STRONGER * getattr(motors, key)[:3] for key in ("clamp", "peak", "stall", "free_speed")}
    lines = ['base = "go2"', "[motor]", *(f"{key} = {value.tolist()}" for key, value in values.items())]
    (path := folder / "stronger.toml").write_text("\n".join(lines))
    return path


def row(name: str, stronger: Path) -> list[object]:
    (key, pattern), started = CASES[name], time.process_time()
    found = capriole.limit(name, key, robot="go2")
    searched = time.process_time()
    capriole.plan(capriole.load_motion(name, "go2"))
    ratio = (searched - started) / (time.process_time() - searched)
    beyond, hint = (
        refusal(with_value(name, key, 1.05 * found.value)),
        re.search(pattern, refusal(with_value(name, key, 2 * found.value))),
    )
    more = capriole.limit(name, key, robot=stronger).value
    said = hint[1] if hint else "other phases"
    return [
        f"`{name}`, `{key}`",
        f"{found.value:g}",
        found.limit,
        f"{ratio:.1f}",
        "refused" if beyond else "plans",
        said,
        f"{more:g}",
    ]


def main() -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # so that the trial flights count in this process's time
    capriole.plan(capriole.load_motion("jump", "go2"))  # so that no time goes on compiling
    header = [
        "Motion and key",
        "Largest",
        "Limit",
        "Time, in plans",
        "5% more",
        "Advice at twice as much",
        "With 20% more torque and speed",
    ]
    with tempfile.TemporaryDirectory() as folder:
        publish("limit", table(header, [row(name, stronger_go2(Path(folder))) for name in CASES]))


if __name__ == "__main__":
    main()
