"""How long the planner takes, and how much memory, as whole processes."""

import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.publish import machine, publish, table

REPEATS = 3
TROT = '[gait]\nname = "trot"\nspeed = 0.5\nstrides = {}\n'
GO2 = 'urdf = "package://example-robot-data/robots/go2_description/urdf/go2.urdf"\nfoot_radius = 0.022\n'
ENTRIES = (
    'gait = "trot"\nspeed = 0.8\nstrides = 8',
    'motion = "twist"',
    'gait = "bound"\nspeed = 0.6\nstrides = 8',
    'motion = "barrel_roll"',
)
LAST_ENTRY = 'gait = "trot"\nspeed = 0.8\nstrides = 11'


def jump(durations: tuple[float, ...], goal: str = "", head: str = "") -> str:
    feet = '["FR", "FL", "HR", "HL"]'
    phases = zip(durations, (feet, "[]", feet), strict=True)
    return (
        head
        + "".join(f"[[phase]]\nduration = {span}\ncontacts = {down}\n" for span, down in phases)
        + f"[goal]\n{goal}"
    )


SIDE_FLIP = jump((1, 0.4, 1), "position = [0, 0.3]\nrpy_deg = [-360, 0, 0]", 'robot = "go2.toml"\nfriction = 0.9\n')
HOPELESS = {
    "1.5 s of flight": ((0.3, 1.5, 0.3), "", ""),
    "0.8 s of flight": ((0.3, 0.8, 0.3), "", ""),
    "0.9 m in 0.1 s of flight": ((0.3, 0.1, 0.3), "position = [0.9, 0]", ""),
    "0.5 m on a friction of 0.1": ((0.3, 0.35, 0.3), "position = [0.5, 0]", "friction = 0.1\n"),
    "2.5 m forward": ((0.3, 0.4, 0.3), "position = [2.5, 0]", ""),
    "A jump on motors of 1.5 N·m": ((0.3, 0.3, 0.3), "", 'robot = "weak.toml"\n'),
}


@dataclass(frozen=True)
class Process:
    seconds: float  # of the processor
    megabytes: float
    result: dict[str, Any]

    @property
    def duration(self) -> float:
        """Of the planned motion."""
        if "error" in self.result:
            sys.exit(self.result["error"])
        return float(sum(phase["duration"] for phase in self.result["phases"]))


@dataclass(frozen=True)
class Planner:
    """It runs `capriole plan`, with a folder for its files and its cache."""

    folder: Path

    def run(self, motion: str) -> Process:
        """`motion` is a built-in name or the text of a file."""
        if "\n" in motion:
            (self.folder / "motion.toml").write_text(motion)
            motion = str(self.folder / "motion.toml")
        command = [sys.executable, "-m", "capriole", "plan", motion, "--json", "--out", str(self.folder / "plan.npz")]
        environment = os.environ | {"CAPRIOLE_CACHE": str(self.folder / "cache")}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, env=environment, text=True, **pipes) as child:  # type: ignore[call-overload]
            output = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        return Process(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads(output))


def typical(motion: str, planner: Planner) -> Process:
    """The run of median time."""
    print("planning", motion.replace("\n", " ")[:60], file=sys.stderr, flush=True)
    return sorted((planner.run(motion) for _ in range(REPEATS)), key=lambda run: run.seconds)[REPEATS // 2]


def plans(planner: Planner) -> None:
    runs = {"`twist`, first ever: an empty cache": planner.run("twist")}
    cases = {"`twist`": "twist", "`parkour`": "parkour", "A trot": TROT.format(24), "The Go2's side flip": SIDE_FLIP}
    runs |= {label: typical(motion, planner) for label, motion in cases.items()}
    runs["A long routine"] = planner.run(
        "".join(f"[[phase]]\n{entry}\n" for entry in [*(ENTRIES * 5)[:18], LAST_ENTRY])
    )
    rows = [[label, f"{run.duration:.1f}", f"{run.seconds:.2f}", f"{run.megabytes:.0f}"] for label, run in runs.items()]
    publish("planning_time", f"{table(['Plan', 'Lasts, s', 'Planned in, s', 'Memory, MB'], rows)}\n\n{machine()}.")


def refusals(ours: Planner) -> None:
    usual, rows = typical("twist", ours).seconds, []
    for label, (durations, goal, head) in HOPELESS.items():
        run = ours.run(jump(durations, goal, head))
        message = str(run.result.get("error", "planned")).split("motion.toml: ")[-1]
        advice = message.rsplit(". ", 1)[-1].split(" (`duration")[0].split(", and `clamp`")[0]
        if tried := re.search(r"phases of (.*?) s", message):
            failed = "error" in ours.run(jump(tuple(map(float, tried[1].split(","))), goal, head)).result
            advice += ": fails" if failed else ": passes"
        rows.append([label, f"{run.seconds / usual:.1f}", run.result.get("limit"), advice])
    publish("refusals", table(["Jump", "Time, in twists", "Limit", "Advice, and its result"], rows))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "go2.toml").write_text(GO2)
        (folder / "weak.toml").write_text('base = "mini_cheetah"\n[motor]\nclamp = 1.5\n')
        plans(Planner(folder))
        refusals(Planner(folder))


if __name__ == "__main__":
    main()
