"""`python -m benchmarks [NAME…]` runs each `bench_NAME.py` in a process of its own, and renews the README's figures."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.headline import publish_headline

ALONE = ("consensus", "deploy", "jitter", "peers", "planning_time", "solvers", "tick")  # others would slow these
FIRST = (
    "faults",
    "learning",
    "walking",
    "methods",
    "goals",
    "ellipsoid",
    "factors",
)  # long ones, which would leave cores idle at the end
ON_REQUEST = ("baselines", "peers")  # a search for gains, which publishes nothing; and one that needs aligator
COVERED_BY = {"first_run": "planning_time", "generality": "tricks", "landing": "rough", "takeover": "faults"}


def succeeds(name: str) -> bool:
    print(f"== {name}", file=sys.stderr, flush=True)
    environment, started = {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ), time.monotonic()
    status = subprocess.run([sys.executable, "-m", f"benchmarks.bench_{name}"], env=environment, check=False).returncode
    print(f"== {name} {'failed' if status else 'ended'} after {time.monotonic() - started:.0f} s", file=sys.stderr)
    return not status


def main(words: list[str]) -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    names = [COVERED_BY.get(word, word) for word in words] or [name for name in known if name not in ON_REQUEST]
    if unknown := [name for name in names if name not in known]:
        print(f'no benchmark "{unknown[0]}"; there are {", ".join(known)}', file=sys.stderr)
        return 2
    for word in COVERED_BY.keys() & words:
        print(f"{word} is covered by {COVERED_BY[word]}", file=sys.stderr)
    shared = sorted(set(names) - set(ALONE), key=lambda name: (name not in FIRST, name))
    results = {name: succeeds(name) for name in ALONE if name in names}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results |= zip(shared, pool.map(succeeds, shared), strict=True)
    publish_headline()
    if failed := [name for name, done in results.items() if not done]:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
