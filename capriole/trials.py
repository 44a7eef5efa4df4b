"""Trial flights: how often a plan lands in `lab` scenarios, and a search for one that lands more often."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.statistics import Result
from capriole.simulation.sweep import draw_scenarios, sweep
from capriole.simulation.world import World
from capriole_common.cache import cached_folder, digest
from capriole_common.errors import CaprioleError, warn
from offline.motion.motion import STEP, Motion
from offline.motion.take_offs import other_take_offs, with_steps
from offline.options import Options
from runtime.settings import Settings
from trajectories.trajectory import Trajectory

RUNS, GOOD_RATE = 20, 0.9  # of a measured rate
_SEARCH_RUNS, _FEW_FAILURES, _MOST_PLANS = 40, 1, 10
_GAIN = 2  # fewer failures that a change must have: one is luck
_MENDED = 1 / 3  # of a plan's failures, that a change must land to be flown in the other scenarios
_SETTINGS = Settings(solver="condensed")
_SLIPPERY, _BAD_TAKE_OFF = 0.65, 12.0  # a coefficient of friction; degrees from the plan at touchdown
_JUMP = 0.15  # s: a shorter flight is part of a gait

Change = tuple[str, Motion]


class _NoBetter(Exception):
    pass


def measure(plan: Trajectory, settings: Settings = _SETTINGS, seed: int | None = None) -> dict[str, int]:
    """How many of `RUNS` lab scenarios the plan lands in. By default they are seeded by the plan, so they are fresh."""
    numbers = digest(plan.q.tobytes(), json.dumps([plan.meta["robot"], plan.meta["motion"]]))
    seed = int(numbers[:8], 16) if seed is None else seed

    def fly(folder: Path) -> None:
        world = World.of(plan)
        failures = _failures(world, settings, draw_scenarios(world, RUNS, seed, "lab"))
        (folder / "landed").write_text(str(RUNS - len(failures)))

    root = Path(__file__).parent.parent
    parts = ("capriole/simulation", "codegen", "firmware_bridge", "robots", "runtime")
    code = sorted(file for part in parts for file in (root / part).rglob("*") if file.suffix in (".py", ".c", ".h"))
    key = digest(numbers, repr((settings, seed, RUNS)), *(file.read_bytes() for file in code))
    return {"runs": RUNS, "landed": int((cached_folder("trials", key, fly) / "landed").read_text()), "seed": seed}


def check_holds(plan: Trajectory, hold: tuple[float, float]) -> None:
    """Warn if a plan that balances on one foot or two fails in the default scenario."""
    with suppress(CaprioleError):  # no compiler
        for failure in _failures(World.of(plan), _SETTINGS, [Scenario()]):
            warn(
                f"the controller cannot keep the hold from {hold[0]:g} to {hold[1]:g} s, in simulation "
                f"({failure.failures[0]}); shorten it, or keep a third foot down"
            )


def robust_plan(
    motion: Motion, best: Trajectory, plan: Callable[[Motion], Trajectory], log: Callable[[str], None] = Options.log
) -> Trajectory:
    """Change one thing at a time, as the failures suggest, and keep a change if fewer of the same scenarios fail.

    A change that is kept may be made again.
    """
    world, seed = World.of(best), int(digest(best.q.tobytes(), "search")[:8], 16)
    scenarios = draw_scenarios(world, _SEARCH_RUNS, seed, "lab")
    failures = _failures(world, _SETTINGS, scenarios)
    log(f"trial flights, in simulation: {_SEARCH_RUNS - len(failures)} of {_SEARCH_RUNS} land")
    record, kept, tried = {"first_plan": {"runs": _SEARCH_RUNS, "landed": _SEARCH_RUNS - len(failures)}}, [], set()
    for _ in range(_MOST_PLANS - 1):
        changes = (change for change in _changes(motion, best, failures) if change[0] not in tried)
        if len(failures) <= _FEW_FAILURES or (change := next(changes, None)) is None:
            break
        words, changed = change
        try:
            candidate = plan(changed)
            failures = _fewer_failures(World.of(candidate), scenarios, failures)
        except (CaprioleError, _NoBetter):
            log(f"{words}: no better")
            tried.add(words)
            continue
        motion, best = changed, candidate
        kept.append(words)
        tried |= {words.replace("shorter", "longer"), words.replace("longer", "shorter")} - {words}
        log(f"{words}: {_SEARCH_RUNS - len(failures)} of {_SEARCH_RUNS} land")
    best.meta["robust"] = rate = measure(best) | record | {"changes": kept}
    log(f"on fresh seeds, {rate['landed']} of {RUNS} land in simulation")
    return best


def _fewer_failures(world: World, scenarios: Sequence[Scenario], known: list[Result]) -> list[Result]:
    """The failures of a changed plan. It flies the `known` ones first, so that a poor change is soon dropped."""
    hard, enough = [failure.scenario for failure in known], len(known) - _GAIN + 1
    again = _failures(world, _SETTINGS, hard, min(math.floor((1 - _MENDED) * len(hard)) + 1, enough))
    others = [scenario for scenario in scenarios if scenario not in hard]
    return again + _failures(world, _SETTINGS, others, enough - len(again))


def _failures(
    world: World, settings: Settings, scenarios: Sequence[Scenario], too_many: float = math.inf
) -> list[Result]:
    failures: list[Result] = []

    def count(result: Result) -> None:
        failures.extend([result] * (not result.success))
        if len(failures) >= too_many:
            raise _NoBetter

    sweep(world, settings, scenarios, progress=count)
    return failures


def _changes(motion: Motion, plan: Trajectory, failures: list[Result]) -> Iterator[Change]:
    """What might mend these failures, the likeliest first."""
    margins, timed = motion.margins, _as_planned(motion, plan)
    grip = [("with less friction", replace(motion, margins=replace(margins, friction=0.75 * margins.friction)))]
    weaker = replace(margins, torque=0.85 * margins.torque, voltage=0.9 * margins.voltage)
    take_off = [("with less of the motors", replace(motion, margins=weaker)), *_retimed(timed, "push")]
    take_off += [*other_take_offs(motion), *_retimed(timed, "stance")]
    landing = [*_retimed(timed, "flight")]
    errors = [failure.verdict.landing_attitude_error_deg or 0.0 for failure in failures]
    slipped = np.median([failure.scenario.friction for failure in failures]) < _SLIPPERY
    first, second = (take_off, landing) if np.median(errors) > _BAD_TAKE_OFF else (landing, take_off)
    struck = np.mean(["shank" in failure.failures[0] for failure in failures]) > 1 / 2
    if struck and motion.terrain.is_flat and not motion.steep_shanks:
        yield "with steeper shanks at the landing", replace(motion, steep_shanks=True)
    if timed:
        yield from with_steps(timed)
    yield from (*grip * int(slipped), *first[:2], *second[:2], *first[2:], *second[2:], *grip)


def _as_planned(motion: Motion, plan: Trajectory) -> Motion | None:
    """With the plan's own durations, if they may be changed."""
    phases = plan.meta["motion"]["phase"]
    if len(phases) != len(motion.phases) or any(point.knot is not None for point in motion.waypoints):
        return None
    return motion.retimed([round(phase["duration"] / STEP) for phase in phases])


def _retimed(motion: Motion | None, part: str) -> Iterator[Change]:
    """With every jump's `part` made shorter, and then longer."""
    if motion is None:
        return
    knots, feet = np.array([[phase.knots, sum(phase.contacts)] for phase in motion.phases]).T
    flight = (feet == 0) & (knots * STEP > _JUMP)
    before = np.append(flight[1:], False)
    push = before & (feet < 4)
    chosen, factor = {
        "flight": (flight, 1.1),
        "push": (push, 1.4),
        "stance": ((before | np.append(push[1:], False)) & (feet == 4), 1.4),
    }[part]
    for word, scale in (("shorter", 1 / factor), ("longer", factor)) if chosen.any() else ():
        scaled = np.where(chosen, np.maximum(np.round(knots * scale), 2), knots).astype(int)
        yield f"with a {word} {part}", motion.retimed(scaled.tolist())
