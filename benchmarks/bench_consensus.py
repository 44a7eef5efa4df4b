"""The paper's Table I beside ours: one round of the alternation against three."""

import sys
from collections.abc import Iterable

import capriole
from benchmarks.paper import TABLE_ONE, motions
from benchmarks.publish import publish, table


def _figures(values: Iterable[float], digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def main() -> None:
    rows = []
    for name, (label, motion) in motions().items():
        for rounds, paper in TABLE_ONE[name].items():
            print(f"planning {name} with {rounds} round(s)", file=sys.stderr, flush=True)
            plan = capriole.plan(motion, iterations=rounds, check=False)
            audit = "passes" if plan.meta["audit"]["passed"] else "fails"
            seconds = [
                sum(row[f"{part}_seconds"] for row in plan.meta["rounds"]) for part in ("centroidal", "whole_body")
            ]
            ours = _figures(plan.residuals().values(), 2 if rounds > 1 else 3)
            rows.append(
                [
                    label,
                    rounds,
                    _figures(paper.residuals, 4),
                    ours,
                    _figures(paper.seconds, 4),
                    _figures(seconds, 2),
                    audit,
                ]
            )
    header = ["Motion", "Rounds", "Paper: CoM, feet, AM", "Ours", "Paper: CEN, WBD, s", "Ours", "Audit"]
    publish("consensus", table(header, rows))


if __name__ == "__main__":
    main()
