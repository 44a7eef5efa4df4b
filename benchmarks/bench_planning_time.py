"""How long the planner takes, and how much memory: as whole processes beside the first release."""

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
from benchmarks.release import RELEASE, ROOT, copy_release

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
    """The source tree whose `capriole plan` is run, and a folder for its files and its cache."""

    source: Path
    folder: Path

    def run(self, motion: str) -> Process:
        """`motion` is a built-in name or the text of a file."""
        if "\n" in motion:
            (self.folder / "motion.toml").write_text(motion)
            motion = str(self.folder / "motion.toml")
        command = [sys.executable, "-m", "capriole", "plan", motion, "--json", "--out", str(self.folder / "plan.npz")]
        environment = os.environ | {"CAPRIOLE_CACHE": str(self.folder / f"cache-{self.source.name}")}
        environment.pop("PYTHONPATH", None)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=self.source, env=environment, text=True, **pipes) as child:  # type: ignore[call-overload]
            output = child.stdout.read()
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
        return Process(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads(output))


def typical(motion: str, *planners: Planner) -> list[Process]:
    """Each planner's run of median time. They take turns, so that a busy machine slows them alike."""
    print("planning", motion.replace("\n", " ")[:60], file=sys.stderr, flush=True)
    turns = [[planner.run(motion) for planner in planners] for _ in range(REPEATS)]
    return [sorted(runs, key=lambda run: run.seconds)[REPEATS // 2] for runs in zip(*turns, strict=True)]


def _compared(label: str, ours: Process, theirs: Process) -> list[str]:
    for run in (ours, theirs):
        if "error" in run.result:
            sys.exit(f"{label}: {run.result['error']}")
    return [
        label,
        *(f"{value:.2f}" for value in (theirs.seconds, ours.seconds, ours.seconds / theirs.seconds)),
        *(f"{theirs.megabytes:.0f}", f"{ours.megabytes:.0f}", f"{ours.megabytes / theirs.megabytes:.2f}"),
    ]


def against_the_release(ours: Planner, theirs: Planner) -> None:
    rows = [_compared("`twist`, first ever: an empty cache", ours.run("twist"), theirs.run("twist"))]
    cases = {
        "`twist`": "twist",
        "`parkour`": "parkour",
        "A trot of 10 s": TROT.format(24),
        "The Go2's side flip": SIDE_FLIP,
    }
    runs = {label: typical(motion, ours, theirs) for label, motion in cases.items()}
    rows += [_compared(label, *pair) for label, pair in runs.items()]
    trot = runs["A trot of 10 s"][1]
    for entries in (4, 18):
        run = ours.run("".join(f"[[phase]]\n{entry}\n" for entry in [*(ENTRIES * 5)[:entries], LAST_ENTRY]))
        share = run.duration / trot.duration
        scaled = Process(share * trot.seconds, share * trot.megabytes, {})
        rows.append(_compared(f"A routine of {run.duration:.0f} s", run, scaled))
    header = ["Plan", f"{RELEASE}, s", "Now, s", "Ratio", f"{RELEASE}, MB", "Now, MB", "Ratio"]
    publish("planning_time", f"{table(header, rows)}\n\n{machine()}.")


def refusals(ours: Planner) -> None:
    usual, rows = typical("twist", ours)[0].seconds, []
    for label, (durations, goal, head) in HOPELESS.items():
        (run,) = typical(jump(durations, goal, head), ours)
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
        (folder / "release").mkdir()
        copy_release(folder / "release")
        (folder / "go2.toml").write_text(GO2)
        (folder / "weak.toml").write_text('base = "mini_cheetah"\n[motor]\nclamp = 1.5\n')
        against_the_release(Planner(ROOT, folder), Planner(folder / "release", folder))
        refusals(Planner(ROOT, folder))


if __name__ == "__main__":
    main()
