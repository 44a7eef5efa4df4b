"""The paper's Table I beside ours: one round of the alternation against three."""

import sys
import time
from collections.abc import Iterable

import capriole
from benchmarks.paper import TABLE_ONE, motions
from benchmarks.publish import publish, table


def _figures(values: Iterable[float], digits: int) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def main() -> None:
    rows, failed = [], 0
    for name, (label, motion) in motions().items():
        capriole.plan(motion, iterations=1, check=False, trials=0)  # compiles what the cache lacks
        for rounds, paper in TABLE_ONE[name].items():
            print(f"planning {name} with {rounds} round(s)", file=sys.stderr, flush=True)
            started = time.process_time()
            plan, seconds = (
                capriole.plan(motion, iterations=rounds, check=False, trials=0),
                time.process_time() - started,
            )
            failed += not plan.meta["audit"]["passed"]
            residuals = _figures(paper.residuals, 4), _figures(plan.residuals().values(), 2 if rounds > 1 else 3)
            rows.append([label, rounds, *residuals, f"{sum(paper.seconds):.3g} / {seconds:.1f}"])
    header = ["Motion", "Rounds", "Paper", "Ours", "Time, s: paper / ours"]
    publish("consensus", f"{table(header, rows)}\n\n{len(rows) - failed} of these {len(rows)} plans pass the audit.")


if __name__ == "__main__":
    main()
