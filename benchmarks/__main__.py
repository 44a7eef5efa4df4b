"""`python -m benchmarks [NAME…]` runs each `bench_NAME.py` in a process of its own, one after another."""

import os
import subprocess
import sys
from pathlib import Path


def main(names: list[str]) -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := [name for name in names if name not in known]:
        print(f'no benchmark "{unknown[0]}"; there are {", ".join(known)}', file=sys.stderr)
        return 2
    failed, environment = [], {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ)  # as the command line sets it
    for name in names or known:
        print(f"== {name}", file=sys.stderr, flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.bench_{name}"], env=environment, check=False).returncode:
            failed.append(name)
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
