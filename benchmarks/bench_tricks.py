"""Does a plan that we accept land? Sixty seeded tricks, planned plainly and with `robust`, in `lab` scenarios."""

import multiprocessing
import os
import sys
import time
from dataclasses import dataclass

import capriole
from benchmarks.publish import publish, table
from benchmarks.tricks import KINDS, trick

SEEDS = range(60, 120)  # the planner and the search were tuned on seeds under 60, and from 1000 up


@dataclass(frozen=True)
class Result:
    planned: bool = False
    lands: bool = False  # in the default scenario
    plain: float = 0.0  # the shares of lab scenarios that land
    robust: float = 0.0
    seconds: float = 0.0  # of the processor, for the plan and its search


def attempt(seed: int) -> Result:
    motion = capriole.load_motion(trick(seed))
    try:
        plain = capriole.plan(motion, trials=0)
    except (capriole.ResultError, capriole.InputError) as error:
        print(f"seed {seed}: {error}", file=sys.stderr, flush=True)
        return Result()
    lands, started = capriole.simulate(plain, solver="condensed").success, time.process_time()
    rate = capriole.plan(motion, robust=True, check=False).meta["trials"]
    shares = (each["landed"] / each["runs"] for each in (rate["first_plan"], rate))
    result = Result(True, lands, next(shares), next(shares), time.process_time() - started)
    print(f"seed {seed}, {motion.name}, {motion.robot.name}: {result} {rate['changes']}", file=sys.stderr, flush=True)
    return result


def _row(label: str, results: list[Result]) -> list[object]:
    planned = [result for result in results if result.planned]
    plain, robust, seconds = (
        sum(getattr(result, name) for result in planned) / len(planned) for name in ("plain", "robust", "seconds")
    )
    lands = sum(result.lands for result in planned)
    return [f"{label} ({len(results)})", len(planned), lands, f"{plain:.1%}", f"{robust:.1%}", f"{seconds:.0f}"]


def _take_a_core(cores: "multiprocessing.Queue[int]") -> None:
    os.sched_setaffinity(0, {cores.get()})  # so that its sweeps stay in this process


def main() -> None:
    cores: multiprocessing.Queue[int] = multiprocessing.Queue()
    for core in (available := os.sched_getaffinity(0)):
        cores.put(core)
    with multiprocessing.Pool(len(available), _take_a_core, (cores,)) as pool:
        results = pool.map(attempt, SEEDS, chunksize=1)
    rows = [*(_row(kind, results[index :: len(KINDS)]) for index, kind in enumerate(KINDS)), _row("all", results)]
    header = ["Tricks", "Planned", "Land by default", "Land in `lab`", "With `--robust`", "Its mean time, s"]
    publish("tricks", table(header, rows))


if __name__ == "__main__":
    main()
