"""Learn: read the logs of a motion, find what its model missed, and solve for a corrected plan."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from capriole.arguments import whole_number
from capriole.learning.correction import corrected_forces
from capriole.learning.findings import findings
from capriole.learning.flown import Flown
from capriole.log_files.arrays import Flight, read_log
from capriole.planning.trials import Effort, try_out
from capriole_common.errors import InputError
from offline import planner
from offline.motion.motion import Motion
from offline.motion.recorded import recorded_motion
from offline.options import Options
from offline.refusal.causes import PlanError
from robots.description import robot_from_record
from trajectories.trajectory import Trajectory

_SHARES = (1.0, 0.5, 0.25)  # of the correction, each tried if the one before gives no plan that passes


def learn(
    logs: Sequence[str | Path] | str | Path,
    *,
    motion: str | None = None,
    trials: int | None = None,
    log: Callable[[str], None] | None = None,
) -> Trajectory:
    """A corrected plan with the same name and goal, from logs of one motion on one robot, oldest first.

    It has passed its audit and landed in simulation, on the robot as the logs show it, or else `ResultError` is raised.
    `motion` names the one to learn, in logs that have several. `trials` and `log` are as in `plan`.
    `meta["learning"]` has the `findings`, in words.
    """
    paths = [Path(path) for path in ([logs] if isinstance(logs, str | Path) else logs)]
    trials, say = None if trials is None else whole_number("trials", trials, 0, 10_000), log or Options.log
    sources = _flights(list({path.resolve(): path for path in paths}.values()), motion)
    robot = robot_from_record(sources[-1][1].trajectory.meta["robot"], str(sources[-1][0]))
    usable = [(path, flown) for path, flight in sources if (flown := Flown.of(flight, robot))]
    if not usable:
        raise InputError(f"{paths[-1]}: the motion ended as soon as it began, so there is nothing to learn from")
    flights, earlier = [flown for _, flown in usable], usable[-1][1].plan
    found = findings([flight for _, flight in sources])
    where, step = str(usable[-1][0]), corrected_forces(flights) - earlier.learned_forces
    for share in _SHARES:
        try:
            plan = _solved(recorded_motion(earlier, earlier.learned_forces + share * step, where), earlier, trials)
        except PlanError as refusal:
            failure = refusal
            say(f"with {share:.0%} of the correction: {refusal}")
            continue
        rounds = earlier.meta.get("learning", {}).get("rounds", 0) + 1
        plan.meta["learning"] = {"rounds": rounds, "flights": len(flights), "share": share, "findings": found}
        plan.meta |= {key: earlier.meta[key] for key in ("request", "chosen") if key in earlier.meta}
        return plan
    advice = "The robot may be too weak for this motion: calibrate it and plan again, or ask for less"
    raise PlanError(f"{failure}. {advice}", failure.trajectory, advised=True)


def _solved(motion: Motion, earlier: Trajectory, trials: int | None) -> Trajectory:
    """The trials search for no other plan, since what has been learned holds only at this one's times."""
    plan = planner.attempt(motion, Options(), earlier)
    if trials == 0:
        plan.meta["trials"] = {"runs": 0, "landed": 0}
    elif failures := try_out(motion, plan, Effort.of(trials, False, plan), None, Options.log).default_failures:
        raise PlanError(f"{motion.source}: the corrected plan fails in simulation: {'; '.join(failures)}", plan)
    return plan


def _flights(paths: list[Path], name: str | None) -> list[tuple[Path, Flight]]:
    """Each with its log. They are of one motion, on one robot."""
    if not paths:
        raise InputError("no log to learn from; fly the motion, and give its log")
    found: list[tuple[Path, Flight]] = []
    for path in paths:
        flights = [flight for flight in read_log(path).flights() if name in (None, flight.trajectory.name)]
        if not flights:
            what = "no motion" if name is None else f'no motion called "{name}"'
            raise InputError(f"{path}: {what} was flown in this log; give the log of a flight")
        found += [(path, flight) for flight in flights]
    first_path, first = found[0][0], found[0][1].trajectory
    for path, flight in found:
        if difference := _difference(flight.trajectory, first):
            raise InputError(f"{path}: {difference[0]} in {first_path}; {difference[1]}")
    return found


def _difference(plan: Trajectory, first: Trajectory) -> tuple[str, str] | None:
    """What keeps two plans from being versions of one, and the remedy."""
    robot, other = plan.meta["robot"], first.meta["robot"]
    if plan.name != first.name:
        what = f'"{plan.name}" was flown here, and "{first.name}"'
        return what, "give logs of one motion, or choose it with --motion"
    if (robot["hash"], robot.get("payload")) != (other["hash"], other.get("payload")):
        what = 'its plan is for the robot "{name}" ({hash}), '.format(**robot)
        what += 'unlike the one for "{name}" ({hash})'.format(**other)
        return what, "give logs of one robot that carries the same load"
    same_task = all(
        _rounded(plan.meta["motion"][key]) == _rounded(first.meta["motion"][key])
        for key in ("goal", "terrain", "gravity")
    )
    if not (same_task and np.array_equal(plan.contact, first.contact)):
        what = f'this "{plan.name}" has another goal, ground or timing than the one'
        return what, "give only the logs of one plan and of those that were learned from it"
    return None


def _rounded(record: object) -> object:
    """Solving a stored motion again changes the last bits of its record."""
    return json.loads(json.dumps(record), parse_float=lambda text: round(float(text), 6))
