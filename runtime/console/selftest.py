"""`run selftest`: checksums, known answers and timing. It opens no bus, so it cannot move the robot."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.errors import ResultError
from firmware_bridge.messages import SENSORS_CHANNEL, TICK_US, Sensors
from runtime.console.relay import check_relay
from runtime.console.release import WALK, Release, controller_folder, known_answers
from runtime.logs.format import EVENT_CHANNEL, RunLog, parse_note, read_log
from runtime.logs.replay import replay
from runtime.modes import Mode
from runtime.process import lock
from runtime.process.child import Child
from runtime.process.scheduling import freeze_memory, raise_priority
from runtime.tick import Runtime

_SHAKE, _SHAKE_RATE = 12.0, 25.0  # rad/s, and rad/s of its phase
_HARD_PERCENTILE = 95  # a plan has about a hundred solves


def selftest(release: Release, timing: bool, say: Callable[[str], None]) -> dict[str, Any]:
    """With `timing`, each plan is given the first back end whose p99 fits the tick, in hard solves too.

    So is a walk, but if that fails it only keeps `run drive` from starting.
    """
    lock.refuse_if_held()
    files = release.verify()
    say(f"checksums: {files} files are intact")
    if verdict := check_relay(release.root):
        say(f"relay: {verdict}")
    plans: dict[str, Any] = {}
    fitting = {}
    for plan in [WALK] * bool(release.walker) + release.plans:
        trials = {}
        for solver in release.shipped_solvers:
            trials[solver] = trial = _in_child(release, plan, solver, timing)
            say(f"{plan}, {solver}: {_describe(trial)}")
        right = all(trial["known_answers"] for trial in trials.values())
        fitting[plan] = [solver for solver, trial in trials.items() if right and trial.get("fits")]
        chosen = next(iter(fitting[plan]), None)
        plans[plan] = {"passed": right and (chosen is not None or not timing), "solver": chosen, "trials": trials}
        if timing and right:
            say(f"{plan}: picked {chosen}" if chosen else f"{plan}: no back end fits the tick; lower mpc_hz or horizon")
    warnings = sorted({text for p in plans.values() for trial in p["trials"].values() for text in trial["warnings"]})
    for warning in warnings:
        say(f"warning: {warning}")
    if timing:
        release.record_solvers(fitting)
    walk = plans.pop(WALK, None)
    return {"passed": all(plan["passed"] for plan in plans.values()), "files": files, "plans": plans, "walk": walk}


def _in_child(release: Release, plan: str, solver: str, timing: bool) -> dict[str, Any]:
    """A process of its own, so that an illegal instruction is reported instead of ending the self-test."""
    try:
        with Child(lambda: _trial(release, plan, solver, timing)) as child:
            return child.result()
    except ResultError as error:
        return {"known_answers": False, "problem": str(error), "warnings": []}


def _trial(release: Release, plan: str, solver: str, timing: bool) -> dict[str, Any]:
    log = read_log(known_answers(release.root, plan, solver))
    warnings = raise_priority() + freeze_memory() if timing else []
    lateness = []

    def deliver(sensors: bytes) -> bytes:
        """Sleep between ticks, as in flight: caches cool and the processor may slow down."""
        if timing:
            due = time.monotonic() + 1e-3
            time.sleep(1e-3)
            lateness.append(time.monotonic() - due)
        return sensors

    folder = controller_folder(release.root, str(release.walker) if plan == WALK else plan)
    result = replay(log, folder, deliver=deliver)
    trial = {"known_answers": result.matches, "commands": result.commands, "warnings": warnings}
    if not result.matches:
        trial["problem"] = str(result.first_difference)
    if timing:
        median, p99, worst = (1e6 * np.percentile(result.tick_seconds, [50, 99, 100])).tolist()
        hard = 1e6 * float(
            np.percentile((plan != WALK and _hard_solves(log, folder, deliver)) or [0], _HARD_PERCENTILE)
        )
        trial |= {"median_us": median, "p99_us": p99, "worst_us": worst, "hard_us": hard}
        trial["fits"] = max(p99, hard) <= TICK_US
        trial["wake_p99_us"] = 1e6 * float(np.percentile(lateness, 99))
    return trial


def _hard_solves(log: RunLog, folder: Path, deliver: Callable[[bytes], bytes]) -> list[float]:
    """The processor time of each tick that solves, with the joints' rates so far off the plan that many limits bind."""
    runtime, seconds = Runtime(folder, log.settings, log.header["run"]), []
    for _, channel, data in log.events:
        if channel == EVENT_CHANNEL and (note := parse_note(data)).get("event") == "request":
            runtime.request(note["word"])
        elif channel == SENSORS_CHANNEL and runtime.mode is not Mode.EXECUTE:
            runtime.tick(data)
        elif channel == SENSORS_CHANNEL:
            sensors = Sensors.decode(data)
            sensors.qd[:] += _SHAKE * np.sin(_SHAKE_RATE * runtime.plan_time + np.arange(12) ** 2)
            shaken, start = deliver(sensors.encode()), time.thread_time()
            runtime.tick(shaken)
            if runtime.solve_seconds is not None:
                seconds.append(time.thread_time() - start)
    return seconds


def _describe(trial: dict[str, Any]) -> str:
    if not trial["known_answers"]:
        return f"WRONG ANSWER: {trial['problem']}"
    text = f"{trial['commands']} known answers are right"
    if "fits" in trial:
        text += f"; tick p99 {trial['p99_us']:.0f} µs"
        text += f", with hard solves {trial['hard_us']:.0f} µs" if trial.get("hard_us") else ""
        text += f": {'within' if trial['fits'] else 'over'} {TICK_US} µs"
        text += f"; wakes {trial['wake_p99_us']:.0f} µs late at p99"
    return text
