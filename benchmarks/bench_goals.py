"""Is a goal enough? Forty seeded goals, each planned by a whole `capriole plan` process, and flown once."""

import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import tomlkit

import capriole
from benchmarks.goals import KINDS, goal
from benchmarks.publish import publish, table

SEEDS = range(40)


def _plan(motion: str | Path, out: Path) -> tuple[bool, float]:
    """Whether it was planned, and in how many seconds of the processor."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "capriole", "plan", str(motion), "--out", str(out)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        print(done.stderr.splitlines()[-1], file=sys.stderr)
    return not done.returncode, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def attempt(seed: int, folder: Path) -> tuple[bool, bool, float]:
    """Whether it plans, whether it lands, and its time over that of the twist, planned just before."""
    file, out = folder / f"{seed}.toml", folder / f"{seed}.npz"
    file.write_text(tomlkit.dumps(goal(seed)))
    usual, (planned, seconds) = _plan("twist", folder / "twist.npz")[1], _plan(file, out)
    failures = capriole.simulate(out, solver="condensed").failures if planned else ["refused"]
    print(f"seed {seed}: {seconds / usual:.1f} twists {failures}", file=sys.stderr, flush=True)
    return planned, not failures, seconds / usual


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _plan("goal", Path(folder, "warm.npz"))
        results = [attempt(seed, Path(folder)) for seed in SEEDS]
    rows = []
    for label, part in (*((kind, results[index :: len(KINDS)]) for index, kind in enumerate(KINDS)), ("all", results)):
        planned, landed, times = zip(*part, strict=True)
        rows.append([f"{label} ({len(part)})", sum(planned), sum(landed), f"{statistics.median(times):.1f}"])
    publish("goals", table(["Goals", "Planned", "Land", "Median time, in twists"], rows))


if __name__ == "__main__":
    main()
