"""Trial flights: how often a plan lands in simulation, and a search for one that lands more often."""

import json
import math
import multiprocessing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from capriole.remedies import remedies
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.statistics import Result
from capriole.simulation.sweep import draw_scenarios, sweep
from capriole.simulation.world import World
from capriole_common.cache import digest
from capriole_common.errors import CaprioleError
from offline.motion.motion import Motion
from offline.refusal.causes import PlanError
from runtime.settings import Settings
from trajectories.trajectory import Trajectory

SURE_RUNS = 20  # of the rate that `robust` records, and of the one that `deploy` goes by
_RUNS, _FEWEST_RUNS, _LONG = 8, 2, 6.0  # a motion of more than that many seconds gets fewer
_GAIN = 2  # fewer failures that a change must have: one is luck
_MENDED = 1 / 3  # of a plan's failures, that a change must land to be flown in the other scenarios
_SETTINGS = Settings(solver="condensed")


@dataclass(frozen=True)
class Effort:
    runs: int  # `lab` scenarios, beside the default one
    good_rate: float  # at which the search ends
    changes: int  # the most that it tries, or twice as many while the default scenario fails
    fresh_runs: int  # that measure a plan which the search has chosen

    @classmethod
    def of(cls, runs: int | None, robust: bool, plan: Trajectory) -> "Effort":
        if robust:
            return cls(runs or 2 * SURE_RUNS, 0.975, 9, SURE_RUNS)
        runs = runs or max(min(round(_RUNS * _LONG / plan.duration), _RUNS), _FEWEST_RUNS)
        return cls(runs, 0.8, 3, runs)


class Tried(NamedTuple):
    """A plan, and how it failed."""

    motion: Motion
    plan: Trajectory
    by_default: list[Result]  # empty if it lands in the default scenario
    in_lab: list[Result]


class _NoBetter(Exception):
    pass


def measure(plan: Trajectory, runs: int, settings: Settings = _SETTINGS) -> dict[str, int]:
    """In how many `lab` scenarios the plan lands. They are seeded by the plan, so no search has seen them."""
    world, seed = World.of(plan), _seed(plan, "fresh")
    failures = _failures(world, draw_scenarios(world, runs, seed, "lab"), settings=settings)
    return {"runs": runs, "landed": runs - len(failures), "seed": seed}


def try_out(
    motion: Motion,
    plan: Trajectory,
    effort: Effort,
    replan: Callable[[Motion], Trajectory] | None,
    log: Callable[[str], None],
) -> Tried:
    """The best plan that is found, with its rate in `meta["trials"]`. Without `replan` there is no search.

    The search changes one thing at a time, and keeps a change if fewer of the same scenarios fail.
    """
    world, seed = World.of(plan), _seed(plan, "search")
    default, lab = Scenario(), draw_scenarios(world, effort.runs, seed, "lab")
    failures = _failures(world, [default, *lab])
    by_default = [failure for failure in failures if failure.scenario == default]
    best = Tried(motion, plan, by_default, failures[len(by_default) :])
    first = {"runs": effort.runs, "landed": effort.runs - len(best.in_lab)}
    kept, spent, count = list[str](), set[str | None](), 0
    while replan and _is_worth_a_change(best, effort, count):
        if not count:
            log(f"{_describe(best, effort)}; looking for a better plan")
        untried = remedies(best.motion, best.plan, best.by_default + best.in_lab)
        if (change := next((change for change in untried if change.words not in spent), None)) is None:
            break
        count += 1
        try:
            best = _if_better(change.motion, replan(change.motion), lab, best)
        except (CaprioleError, _NoBetter):
            log(f"{change.words}: no better")
            spent.add(change.words)
        else:
            log(f"{change.words}: {_describe(best, effort)}")
            kept.append(change.words)
            spent.add(change.undone_by)
    chosen = kept or effort.fresh_runs != effort.runs
    rate: dict[str, Any] = measure(best.plan, effort.fresh_runs) if chosen else first | {"seed": seed}
    failures_by_default = [words for failure in best.by_default for words in failure.failures]
    best.plan.meta["trials"] = rate | {"default_failures": failures_by_default, "first_plan": first, "changes": kept}
    return best


def refusal(tried: Tried) -> PlanError:
    """For a plan that fails in the default scenario."""
    motion, failures = tried.motion, "; ".join(tried.by_default[0].failures)
    remedy = "Ask for less, or let --robust search for longer"
    if motion.holds:
        remedy = "The controller may not keep the hold from {:g} to {:g} s: shorten it, or keep a third foot down"
        remedy = remedy.format(*motion.holds[0])
    elif motion.guide and motion.guide.clip:
        remedy = "Choose other `--frames` of the clip, where it moves less sharply"
    cause = f"{motion.source}: the plan passes its audit, but fails in simulation: {failures}"
    return PlanError(f"{cause}. {remedy}", tried.plan, "trial flight", advised=True)


def _seed(plan: Trajectory, purpose: str) -> int:
    return int(digest(plan.q.tobytes(), json.dumps(plan.meta["motion"]), purpose)[:8], 16)


def _is_worth_a_change(best: Tried, effort: Effort, made: int) -> bool:
    if best.by_default:
        return made < 2 * effort.changes
    too_many = len(best.in_lab) > (1 - effort.good_rate) * effort.runs + 1e-9
    return made < effort.changes and too_many and len(best.in_lab) >= _GAIN


def _describe(tried: Tried, effort: Effort) -> str:
    default = f", and not by default ({tried.by_default[0].failures[0]})" if tried.by_default else ""
    return f"it lands in {effort.runs - len(tried.in_lab)} of {effort.runs} `lab` scenarios{default}"


def _if_better(motion: Motion, plan: Trajectory, lab: Sequence[Scenario], best: Tried) -> Tried:
    """Raises `_NoBetter`, and soon: the scenarios that failed before are flown first."""
    world = World.of(plan)
    by_default = _failures(world, [Scenario()], too_many=len(best.by_default) + 1)
    if best.by_default and not by_default:
        return Tried(motion, plan, [], _failures(world, lab))
    hard, too_many = [failure.scenario for failure in best.in_lab], len(best.in_lab) - _GAIN + 1
    again = _failures(world, hard, min(math.floor((1 - _MENDED) * len(hard)) + 1, too_many))
    others = [scenario for scenario in lab if scenario not in hard]
    return Tried(motion, plan, by_default, again + _failures(world, others, too_many - len(again)))


def _failures(
    world: World, scenarios: Sequence[Scenario], too_many: float = math.inf, settings: Settings | None = None
) -> list[Result]:
    failures: list[Result] = []

    def count(result: Result) -> None:
        failures.extend([result] * (not result.success))
        if len(failures) >= too_many:
            raise _NoBetter

    if too_many <= 0:
        raise _NoBetter
    # A worker of somebody's pool has its share of the cores already.
    jobs = 1 if multiprocessing.parent_process() else None
    sweep(world, settings or _SETTINGS, scenarios, jobs, count)
    return failures
