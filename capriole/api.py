"""The public Python API. `import capriole` gives these names; docs/python.md describes them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capriole.arguments import checked_estimator, checked_trajectory, chosen_controller, refuse_keywords, whole_number
from capriole_common.errors import InputError
from capriole_common.overwriting import keeping_inputs
from trajectories import file
from trajectories.trajectory import Trajectory

if TYPE_CHECKING:
    from capriole.simulation.lockstep import AnyEstimator
    from capriole.simulation.run import Run
    from capriole.simulation.statistics import Result, Sweep
    from offline.audit import Audit
    from offline.motion.motion import Motion
    from offline.own_terms import OwnTerm
    from runtime.interface import Policy


def _as_html(trajectory: Trajectory) -> str:
    from capriole.report.notebook import framed_page

    return framed_page(trajectory)


Trajectory.as_html = _as_html


def load_motion(
    motion: str | Path | dict[str, Any],
    robot: str | Path | None = None,
    *,
    mocap: str | Path | None = None,
    frames: str | None = None,
    from_rest: bool = False,
    feet: Sequence[str] = (),
    hips: Sequence[str] = (),
    mocap_robot: str | Path | None = None,
) -> Motion:
    """Read a built-in motion by name, a motion file, or a dict with the keys of such a file.

    `robot`, a built-in name or a robot's TOML file, replaces the motion's own. With `mocap`, the contacts and the
    path come from rows `frames` ("A:B") of that clip, and `from_rest` adds strides that lead into it and out of it.
    `feet` and `hips` name a BVH skeleton's joints, and `mocap_robot` is the robot whose angles the clip has.
    """
    from offline.motion.clip import ClipFile
    from offline.motion.reader import load_motion as read
    from offline.motion.retarget import retarget

    if frames is not None and mocap is None:
        raise InputError("--frames chooses rows of a clip; add --mocap FILE")
    if from_rest and mocap is None:
        raise InputError("--from-rest leads into a clip; add --mocap FILE")
    if (feet or hips or mocap_robot) and mocap is None:
        raise InputError("--feet, --hips and --mocap-robot describe a clip; add --mocap FILE")
    loaded = read(motion, robot)
    if not mocap:
        return loaded
    return retarget(loaded, ClipFile(Path(mocap), frames, tuple(feet), tuple(hips), mocap_robot), from_rest)


def plan(
    motion: Motion | str | Path | dict[str, Any],
    *,
    iterations: int | None = None,
    method: str = "cen-wbd",
    nlp: str = "fatrop",
    wbd_solver: str = "riccati",
    terms: Sequence[OwnTerm] = (),
    start_from: Trajectory | str | Path | None = None,
    trials: int | None = None,
    robust: bool = False,
    check: bool = True,
    log: Callable[[str], None] | None = None,
    status: Callable[[str], None] | None = None,
) -> Trajectory:
    """Return a trajectory that has passed its audit and landed in simulation, or raise `ResultError`.

    `iterations` fixes the number of rounds; by default they stop at consensus. `terms` are your own costs and limits.
    `start_from` is the plan of a nearby motion with the same contacts, from which the solvers begin.
    The plan flies the default scenario and `trials` `lab` ones, and is changed if too many fail; `meta["trials"]` has
    its rate. `trials=0` flies none, and `robust` flies more and searches for longer. With `check=False` a trajectory
    that fails its audit or the default scenario is returned too. `log` gets a line for each round, and `status` one for
    each iteration.
    """
    from capriole.planning.limit import landed
    from offline import planner
    from offline.options import Options
    from offline.refusal.causes import PlanError
    from offline.wholebody.own import checked

    options = Options(method, iterations, nlp, wbd_solver, log or Options.log, status or Options.status)
    trials = None if trials is None else whole_number("trials", trials, 0, 10_000)
    if robust and trials == 0:
        raise InputError("robust needs trial flights; leave out either it or trials = 0")
    motion = load_motion(motion) if isinstance(motion, str | Path | dict) else motion
    motion = replace(motion, terms=checked(terms, motion))
    if start_from is not None and method != Options.method:
        raise InputError(f'the method "{method}" cannot start from a plan; leave out either it or start_from')
    earlier = None if start_from is None else checked_trajectory(start_from)
    options = replace(options, landed=None if trials == 0 else partial(landed, options=options))
    try:
        motion, trajectory = planner.plan(motion, options, earlier)
    except PlanError as error:
        if check or error.trajectory is None:
            raise
        trials, trajectory = 0, error.trajectory
    if trials == 0 or not motion.ends_at_rest:  # the runtime ends every flight by balancing
        trajectory.meta["trials"] = {"runs": 0, "landed": 0}
        return trajectory

    from capriole.planning.trials import Effort, refusal, try_out

    options.status("trial flights (the first run compiles the controller)")
    ours, replan = method == Options.method, partial(planner.attempt, options=replace(options, log=Options.log))
    effort = Effort.of(trials, robust, trajectory)
    tried = try_out(motion, trajectory, effort, replan if ours or robust else None, options.log)
    if tried.default_failures and check and ours:
        raise refusal(tried)
    if robust:
        tried.plan.meta["robust"] = tried.plan.meta["trials"]
    return tried.plan


def audit(trajectory: Trajectory) -> Audit:
    """Check a trajectory's physics, independently of the optimisers."""
    from offline.audit import audit as run

    return run(checked_trajectory(trajectory))


def load(path: str | Path, robot: str | Path | None = None) -> Trajectory:
    """Read a trajectory file. With `robot`, a built-in name or a TOML file, refuse one that is for another robot."""
    from robots.description import load_robot, robot_from_record, same_robot
    from robots.terrain_spec import terrain_from_record

    trajectory = file.load(path)
    planned = robot_from_record(trajectory.meta["robot"], str(path))
    terrain_from_record(trajectory.meta["motion"]["terrain"], str(path))
    wanted = planned if robot is None else load_robot(robot)
    if not same_robot(planned, wanted):
        raise InputError(
            f'{path}: planned for the robot "{planned.name}" ({planned.hash}), not "{wanted.name}" ({wanted.hash}); '
            f"plan it again with --robot {robot}"
        )
    return trajectory


@keeping_inputs()
def simulate(
    trajectory: Trajectory | str | Path,
    controller: str | Policy | None = None,
    solver: str | None = None,
    tune: Mapping[str, Any] | None = None,
    log: str | Path | None = None,
    *,
    estimator: AnyEstimator | None = None,
    realtime: bool = False,
    plant: str | Path | None = None,
    **scenario: Any,
) -> Run:
    """Stand the simulated robot up, fly the trajectory, and watch it for 1.5 s more. A fall raises nothing.

    `controller` is "mpc" (the default), "convex", "pd", or a callable from `Sensors` and the time to a `Drive`.
    `estimator` is "truth", for the simulator's own state, or a callable from `Sensors` to a `State`. `solver` is
    "acados" (the default) or "condensed". `tune` has the keys of `--tune`, and any key of `--set` is a keyword. `log`
    names an LCM log to write, and `plant` an MJCF file to fly on in place of our own model.
    """
    from capriole.simulation import lockstep
    from capriole.simulation.plant.scenario import KEYS
    from capriole.simulation.realtime import simulate_realtime
    from capriole.simulation.world import World

    refuse_keywords(scenario.keys() - KEYS, [*KEYS, "controller", "estimator", "solver", "tune", "log", "plant"])
    (settings, policy), estimator = chosen_controller(controller, solver, tune), checked_estimator(estimator, "truth")
    world, path = World.of(checked_trajectory(trajectory)).on(plant), None if log is None else Path(log)
    chosen = world.default_scenario.changed(scenario)
    if not realtime:
        return lockstep.simulate(world, settings, chosen, log=path, policy=policy, estimator=estimator)
    if policy or estimator:
        raise InputError("realtime flies the runtime in a process of its own; leave it out if you replace a stage")
    return simulate_realtime(world, settings, chosen, path)


def sweep(
    trajectory: Trajectory | str | Path,
    runs: int = 100,
    seed: int = 0,
    profile: str | None = None,
    *,
    controller: str | Policy | None = None,
    estimator: AnyEstimator | None = None,
    solver: str | None = None,
    tune: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Callable[[Result], None] | None = None,
    scenario_seed: int | None = None,
    plant: str | Path | None = None,
    **scenario: Any,
) -> Sweep:
    """Fly `runs` random scenarios, each of which depends only on `seed` and its number, in `jobs` processes.

    A `profile`, "rough" or "lab", varies more keys. A key that is given as a keyword is held at that value; for the
    key `seed`, give `scenario_seed`. `progress` gets each result as it comes. The other arguments are those of
    `simulate`. If an exception or Ctrl-C ends it, the results so far are in that exception's `sweep`.
    """
    from capriole.simulation import sweep as sweeping
    from capriole.simulation.plant.scenario import KEYS, PROFILES
    from capriole.simulation.statistics import Sweep
    from capriole.simulation.world import World

    arguments = ["runs", "profile", "controller", "estimator", "solver", "tune", "jobs", "plant"]
    refuse_keywords(scenario.keys() - KEYS, [*KEYS, *arguments])
    runs, seed = whole_number("runs", runs, 1, 100_000), whole_number("seed", seed, 0, 2**63 - 1)
    jobs = None if jobs is None else whole_number("jobs", jobs, 1, 1024)
    if profile not in (None, *PROFILES):
        raise InputError(f'profile is {profile!r:.60}; give "rough" or "lab", or leave it out')
    (settings, policy), estimator = chosen_controller(controller, solver, tune), checked_estimator(estimator, "truth")
    world = World.of(checked_trajectory(trajectory)).on(plant)
    held = scenario if scenario_seed is None else scenario | {"seed": scenario_seed}
    scenarios = [drawn.changed(held) for drawn in sweeping.draw_scenarios(world, runs, seed, profile)]
    flown = Sweep([], seed, profile, "own" if policy else settings.controller, settings.solver, world.plant_record)

    def keep(result: Result) -> None:
        flown.results.append(result)
        if progress:
            progress(result)

    try:
        sweeping.sweep(world, settings, scenarios, jobs, keep, policy, estimator)
    except BaseException as error:
        vars(error)["sweep"] = flown if flown.results else None
        raise
    return flown
