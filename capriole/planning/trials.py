"""Trial flights: how often a plan lands in simulation, and a search for one that lands more often."""

import json
import math
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from capriole.planning.remedies import remedies
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.statistics import Result
from capriole.simulation.sweep import draw_scenarios, sweep
from capriole.simulation.world import World
from capriole_common.cache import digest
from offline.motion.motion import Motion
from offline.refusal.causes import PlanError
from offline.search import Change, Found, Judge, search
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
    motion: Motion
    plan: Trajectory
    default_failures: list[str]  # empty if it lands in the default scenario


class _NoBetter(Exception):
    pass


def measure(plan: Trajectory, runs: int, settings: Settings = _SETTINGS) -> dict[str, int]:
    """In how many `lab` scenarios the plan lands. They are seeded by the plan, so no search has seen them."""
    world, seed = World.of(plan), _seed(plan, "fresh")
    failures = _failures(world, draw_scenarios(world, runs, seed, "lab"), settings=settings)
    return {"runs": runs, "landed": runs - len(failures), "seed": seed}


def lands_by_default(plan: Trajectory) -> bool:
    world = World.of(plan)
    return not _failures(world, [world.default_scenario])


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
    judge, best = _TrialJudge(plan, effort, log), Found(motion, plan)
    if judge.by_default and (located := _saved_by_a_pose(motion, plan)):
        log(f"blind, it drifts off its course ({judge.by_default[0].failures[0]}); so it needs a pose from outside")
        return try_out(replace(motion, needs_pose=True), located, effort, replan and partial(_located, replan), log)
    first = {"runs": effort.runs, "landed": effort.runs - len(judge.in_lab)}
    if replan and judge.wants_more(best, 0):
        log(f"{judge.describe()}; looking for a better plan")
        best = search(best, judge.remedies, replan, judge)
    assert best.plan
    chosen = best.changes or effort.fresh_runs != effort.runs
    rate: dict[str, Any] = measure(best.plan, effort.fresh_runs) if chosen else first | {"seed": judge.seed}
    failures, changes = [words for run in judge.by_default for words in run.failures], [c.words for c in best.changes]
    best.plan.meta["trials"] = rate | {"default_failures": failures, "first_plan": first, "changes": changes}
    return Tried(best.motion, best.plan, failures)


def _saved_by_a_pose(motion: Motion, plan: Trajectory) -> Trajectory | None:
    """The same plan, marked as needing a pose, if it is long enough to drift off its terrain and lands with one."""
    if motion.needs_pose or motion.terrain.is_flat or plan.duration <= _LONG:
        return None
    located = replace(plan, meta=plan.meta | {"motion": plan.meta["motion"] | {"needs_pose": True}})
    return located if lands_by_default(located) else None


def _located(replan: Callable[[Motion], Trajectory], motion: Motion) -> Trajectory:
    """Another way past an obstacle is read from the file again, which does not say that it needs a pose."""
    return replan(replace(motion, needs_pose=True))


def refusal(tried: Tried) -> PlanError:
    """For a plan that fails in the default scenario."""
    motion, failures = tried.motion, "; ".join(tried.default_failures)
    remedy = "Ask for less, or let --robust search for longer"
    if motion.holds:
        remedy = "The controller may not keep the hold from {:g} to {:g} s: shorten it, or keep a third foot down"
        remedy = remedy.format(*motion.holds[0])
    elif motion.guide and motion.guide.clip:
        remedy = "Choose fewer `--frames` of the clip, or ones in which it moves less sharply"
    cause = f"{motion.source}: the plan passes its audit, but fails in simulation: {failures}"
    return PlanError(f"{cause}. {remedy}", tried.plan, "trial flight", advised=True)


def _seed(plan: Trajectory, purpose: str) -> int:
    return int(digest(plan.q.tobytes(), json.dumps(plan.meta["motion"]), purpose)[:8], 16)


class _TrialJudge(Judge):
    """It flies every plan in the same scenarios. `by_default` and `in_lab` are the best plan's failures."""

    def __init__(self, plan: Trajectory, effort: Effort, log: Callable[[str], None]) -> None:
        world, self.seed, self._effort, self._log = World.of(plan), _seed(plan, "search"), effort, log
        self._lab = draw_scenarios(world, effort.runs, self.seed, "lab")
        failures = _failures(world, [world.default_scenario, *self._lab])
        self.by_default = [failure for failure in failures if failure.scenario == world.default_scenario]
        self.in_lab = failures[len(self.by_default) :]

    def remedies(self, best: Found) -> Iterator[Change]:
        assert best.plan
        return remedies(best.motion, best.plan, self.by_default + self.in_lab)

    def wants_more(self, best: Found, tries: int) -> bool:
        effort = self._effort
        if self.by_default:
            return tries < 2 * effort.changes
        too_many = len(self.in_lab) > (1 - effort.good_rate) * effort.runs + 1e-9
        return tries < effort.changes and too_many and len(self.in_lab) >= _GAIN

    def prefers(self, plan: Trajectory) -> bool:
        try:
            self.by_default, self.in_lab = self._fewer_failures(World.of(plan))
        except _NoBetter:
            return False
        return True

    def _fewer_failures(self, world: World) -> tuple[list[Result], list[Result]]:
        """Raises `_NoBetter`, and soon: the scenarios that failed before are flown first."""
        by_default = _failures(world, [world.default_scenario], too_many=len(self.by_default) + 1)
        if self.by_default and not by_default:
            return [], _failures(world, self._lab)
        hard, too_many = [failure.scenario for failure in self.in_lab], len(self.in_lab) - _GAIN + 1
        again = _failures(world, hard, min(math.floor((1 - _MENDED) * len(hard)) + 1, too_many))
        others = [scenario for scenario in self._lab if scenario not in hard]
        return by_default, again + _failures(world, others, too_many - len(again))

    def report(self, change: Change, kept: bool) -> None:
        self._log(f"{change.words}: {self.describe() if kept else 'no better'}")

    def describe(self) -> str:
        default = f", and not by default ({self.by_default[0].failures[0]})" if self.by_default else ""
        return f"it lands in {len(self._lab) - len(self.in_lab)} of {len(self._lab)} `lab` scenarios{default}"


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
