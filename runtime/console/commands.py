"""The operator's commands. Each returns its JSON values, its text, and whether all was well."""

import argparse
import hashlib
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError, ResultError
from firmware_bridge.ros.bridge import run_bridge
from firmware_bridge.ros.options import Options
from runtime.console.monitor import monitor as watch
from runtime.console.relay import relay_is_running, release_built_in, running_relay
from runtime.console.release import PREVIOUS, WALK, Release, controller_folder, remove_release
from runtime.console.selftest import selftest as run_selftest
from runtime.console.session import operate, say
from runtime.library import Library
from runtime.logs.format import plan_sha256, read_log
from runtime.logs.replay import replay as replay_at_once
from runtime.logs.replay_realtime import replay_realtime
from runtime.process import lock
from runtime.process.child import Child
from runtime.process.loop import Job

Answer = tuple[dict[str, Any], str, bool]
_BRIDGE_LOCK = b"\0capriole-ros"


def selftest(root: Path, args: argparse.Namespace) -> Answer:
    result = run_selftest(Release(root), not args.no_timing, say)
    return result, "Self-test passed" if result["passed"] else "Self-test FAILED", result["passed"]


def monitor(root: Path, args: argparse.Namespace) -> Answer:
    beside = relay_is_running()  # a controller's
    release = Release(root)
    library = Library(controller_folder(root, next(iter(release.plans))))
    with running_relay(root, None if beside else args.interface, optional=beside):
        report = watch(args.bus, library, release.joints, args.seconds, say)
    problems = report.get("problems", ["interrupted before the first report"])
    return report, "; ".join(problems) or "No problem found", not problems


def control(root: Path, args: argparse.Namespace) -> Answer:
    """`stand`, `fly` and `drive`."""
    release, driving = Release(root), args.command == "drive"
    buttons = [release.choose_plan(name) for name in args.plans or release.plans] if driving else []
    if len({*buttons}) < len(buttons):
        raise InputError("a plan is named twice; name each once, in the order of their buttons")
    plan = buttons[0] if driving else release.choose_plan(args.plan)
    release.verify("plans/")
    timed = WALK if driving else plan
    solver = args.solver if args.solver and args.simulated else release.choose_solver(timed, args.solver)
    plans = {
        name: controller_folder(root, name)
        for name in buttons or release.plans
        if args.simulated or solver in release.solvers(name)
    }
    for name in sorted({*(buttons or release.plans)} - {*plans}):
        if driving:  # to leave it out would give its button to the next
            raise InputError(f"{name} does not fit the tick with {solver}; name the plans that do, or try --solver")
        say(f"Warning: {name} does not fit the tick with {solver}, so it cannot be named in this run; try --solver")
    source = "simulated" if args.simulated else "robot"
    settings = replace(release.settings, solver=solver, walk=driving)
    job = Job(plans[plan], settings, args.bus, args.idle, source, plans, driving and args.lcm)
    log = (
        args.log
        or Path("runs") / f"{'drive' if driving else plan}-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.lcmlog"
    )
    lock.refuse_if_held()
    for warning in release.warnings:
        say(f"Warning: {warning}")
    with running_relay(root, args.interface, optional=args.simulated):
        result = operate(job, plan, log, fly=args.command == "fly", confirmed=args.yes)
    return result, f"Log: {log}", not result["troubles"]


def release_legs(root: Path, args: argparse.Namespace) -> Answer:
    lock.refuse_if_held()
    release_built_in(root, args.interface)
    return {"released": True}, "The built-in controller has let go of the legs, until the robot is restarted", True


def ros(root: Path, args: argparse.Namespace) -> Answer:
    """DDS runs in a child process, so that a crash in it is explained."""
    options = Options.parse(args)
    with (
        lock.acquire(_BRIDGE_LOCK, "a ROS 2 bridge is running on this computer; end that one first"),
        Child(lambda: run_bridge(root, options, say)) as bridge,
    ):
        try:
            report = bridge.result()
        except ResultError as death:
            raise ResultError(f"the ROS 2 bridge has crashed ({death}); see docs/ros.md for a known cause") from None
    return report, "; ".join(report["problems"]) or "No problem found", not report["problems"]


def stop(root: Path, args: argparse.Namespace) -> Answer:
    if not lock.ask_to_stop():
        return {"was_running": False}, "No controller is running", True
    deadline = time.monotonic() + 5
    while lock.is_held() and time.monotonic() < deadline:
        time.sleep(0.02)
    if lock.is_held():
        return {"was_running": True}, "The controller has not ended; if the legs are not damped, use the radio", False
    return {"was_running": True}, "The controller has ended and left the legs to the guard", True


def status(root: Path, args: argparse.Namespace) -> Answer:
    plans, running = Release(root).plans, lock.is_held()
    text = f"{root}: {', '.join(plans)}\n{'A' if running else 'No'} controller is running"
    return {"release": str(root), "plans": plans, "running": running}, text, not running


def prune(root: Path, args: argparse.Namespace) -> Answer:
    """The last step of a deployment."""
    if root.parent.name != "releases" or (root.parent.parent / "current").resolve() != root:
        raise InputError(f"{root}: not the current release of a deployment, so there is nothing to prune")
    lock.refuse_if_held()
    kept = (root, (root / PREVIOUS).resolve())
    old = [path for path in sorted(root.parent.glob("release-*")) if path not in kept and not path.is_symlink()]
    for release in old:
        remove_release(release)
    left = [str(release) for release in old if release.exists()]
    return {"left": left}, "\n".join(f"Your own files, such as logs, are still in {path}" for path in left), True


def replay(root: Path, args: argparse.Namespace) -> Answer:
    lock.refuse_if_held()
    log = read_log(args.log, whole=False)
    release = Release(root)
    plans = {name: _folder_for(release, hashlib.sha256(data).hexdigest()) for name, data in log.plans_named.items()}
    folder = _folder_for(release, log.header["plan_sha256"])
    result = (replay_realtime if args.realtime else replay_at_once)(log, folder, plans=plans)
    return result.summary(), result.describe(), result.matches


def _folder_for(release: Release, sha256: str) -> Path:
    for folder in (controller_folder(release.root, plan) for plan in release.plans):
        if plan_sha256(folder) == sha256:
            return folder
    raise InputError(f"the log's plan is none of this release's ({', '.join(release.plans)}); deploy that plan first")
