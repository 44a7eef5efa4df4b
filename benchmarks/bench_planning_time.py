"""How long the planner takes, and how much memory: as whole processes, and the centroidal solves on their own."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import capriole
from benchmarks.paper import CLIP_FRAMES, TABLE_ONE, clip
from benchmarks.publish import machine, publish, table
from capriole_common.cache import cached_folder
from offline.centroidal.problem import CentroidalProblem
from offline.grid import Grid
from offline.guess.from_motion import first_guess
from offline.guess.initial_guess import InitialGuess
from offline.options import Options
from offline.wholebody.problem import WholeBodyProblem

REPEATS = 3
TROT = '[gait]\nname = "trot"\nspeed = 0.5\nstrides = {}\n'


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    output: str


def run(*words: str | Path, **environment: str) -> Process:
    print("capriole", *words, file=sys.stderr, flush=True)
    started = time.perf_counter()
    command = [sys.executable, "-m", "capriole", *map(str, words)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | environment, text=True
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"it failed: {output}")
    return Process(time.perf_counter() - started, usage.ru_maxrss / 1024, output)


def typical(*words: str | Path) -> Process:
    """The run of median time."""
    return sorted((run(*words) for _ in range(REPEATS)), key=lambda process: process.seconds)[REPEATS // 2]


def _row(label: str, process: Process, paper: str = "") -> list[Any]:
    rounds = json.loads(process.output)["rounds"]
    parts = [sum(row[f"{part}_seconds"] for row in rounds) for part in ("centroidal", "whole_body")]
    seconds = (f"{value:.1f}" for value in (process.seconds, *parts, process.seconds - sum(parts)))
    return [label, len(rounds), *seconds, f"{process.megabytes:.0f}", paper]


def whole_processes(folder: Path) -> None:
    out: list[str | Path] = ["--json", "--out", folder / "plan.npz"]
    rows = [
        _row("`twist`, first ever: an empty cache", run("plan", "twist", *out, CAPRIOLE_CACHE=str(folder / "cache")))
    ]
    for name, paper in TABLE_ONE.items():
        mocap: list[str | Path] = (
            ["--mocap", path, "--frames", CLIP_FRAMES] if name == "canter" and (path := clip()) else []
        )
        label = "canter, from the dog's clip" if mocap else f"`{name}`"
        rows.append(_row(label, typical("plan", name, *mocap, *out), f"{sum(paper[3].seconds):.0f}"))
    trots = []
    for strides in (1, 24):
        (folder / "trot.toml").write_text(TROT.format(strides))
        trots.append(typical("plan", folder / "trot.toml", *out))
        rows.append(_row(f"a trot of {capriole.load(folder / 'plan.npz').duration:.1f} s", trots[-1]))
    short, long = trots
    slower, larger = long.seconds / short.seconds, long.megabytes / short.megabytes
    notes = (
        f"The long trot takes {slower:.1f} times the short one's time and {larger:.1f} times its memory. "
        f"`capriole --help` takes {typical('--help').seconds:.2f} s."
    )
    header = [
        "Plan",
        "Rounds",
        "Total, s",
        "Centroidal",
        "Whole body",
        "Start-up and audit",
        "Peak MB",
        "The paper's, s",
    ]
    publish("planning_time", f"{table(header, rows)}\n\n{notes} {machine()}.")


def centroidal_solves(name: str) -> list[str]:
    """Three rounds' problems, each given to both set-ups. Building them is left out of both."""
    motion = capriole.load_motion(name)
    guess, whole_body = first_guess(motion), WholeBodyProblem(motion, Options(cache=cached_folder))
    seen: InitialGuess | None = None
    totals, costs = [0.0, 0.0], []
    for _ in range(3):
        grid = Grid.fine(motion) if seen else Grid.coarse(motion)
        ours = CentroidalProblem(grid, guess, "fatrop", cached_folder, first=not seen)
        papers = CentroidalProblem(grid, guess, "ipopt", None, first=not seen)
        for index, problem in enumerate((papers, ours)):
            times = []
            for _ in range(REPEATS):
                started = time.perf_counter()
                reference = problem.solve(seen, warm=problem is ours)
                times.append(time.perf_counter() - started)
            if not problem.converged:
                sys.exit(f"{name}: {problem.nlp} did not converge")
            totals[index] += statistics.median(times)
        costs.append(abs(ours.solver.cost / papers.solver.cost - 1))
        seen = whole_body.solve(reference).centroidal(motion.robot)
    return [
        f"`{name}`",
        f"{totals[0]:.2f}",
        f"{totals[1]:.2f}",
        f"{totals[0] / totals[1]:.1f}",
        f"{100 * max(costs):.2f}%",
    ]


def main() -> None:
    # First, while this process is small: a child's peak memory is never less than its parent's.
    with tempfile.TemporaryDirectory() as folder:
        whole_processes(Path(folder))
    header = ["Motion", "IPOPT, cold, uncompiled, s", "Ours, s", "Ratio", "Largest difference in cost"]
    publish("centroidal_time", table(header, [centroidal_solves(name) for name in TABLE_ONE]))


if __name__ == "__main__":
    main()
