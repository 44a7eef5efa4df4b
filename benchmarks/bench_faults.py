"""Every fault, in every mode and at seeded moments of the three jumps; and robots that are stopped, or picked up."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks import faults
from benchmarks.faults import OVERTURNED, PROTECTED, UNPROTECTED, Fault, Halt, reach, wait
from benchmarks.flights import JUMPS, world_of
from benchmarks.publish import publish, table
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.sweep import draw_scenarios
from firmware_bridge.messages import GuardFault
from runtime.modes import Mode
from runtime.process.child import Child
from runtime.settings import Settings

SEED, ROBOTS = 5100, ("mini_cheetah", "go2")
MOMENTS, VISITS, PUSHES, TRIALS = 12, 1, 40, 12  # in each jump, to each mode, of each jump, and of the rest
SETTINGS = Settings(solver="condensed", walk=True)
FLAT_OUT = (10.0, 0.0, 0.0)  # it is cut to the robot's top speed


def runs(robot: str, motion: str, count: int, seed: int, lying: bool = False) -> Iterator[Lockstep]:
    world = world_of(motion, robot)
    return (Lockstep(world, SETTINGS, each, lying=lying) for each in draw_scenarios(world, count, SEED + seed, "rough"))


def moments(robot: str, random: np.random.Generator) -> Iterator[Lockstep]:
    """Runs that have been taken to the moment of a fault, each in a scenario of its own."""
    for number, motion in enumerate(JUMPS):
        for index, run in enumerate(runs(robot, motion, MOMENTS, number)):
            run.run_until((index + random.random()) / MOMENTS * run.world.plan.duration)
            yield run
    for number, mode in enumerate(mode for mode in Mode if mode is not Mode.EXECUTE):
        for run in runs(robot, "twist", VISITS, 10 + number, lying=True):
            reach(run, mode)
            walks = mode is Mode.WALK
            wait(run, random.uniform(0, 0.3) + 2 * walks, FLAT_OUT if walks else None)
            yield run


def overturns(run: Lockstep, fault: Fault, seed: int) -> bool:
    fault(run, np.random.default_rng(seed))
    return faults.final_tilt(run) > OVERTURNED


def fault_column(robot: str) -> list[str]:
    random, tried, overturned = np.random.default_rng(SEED), 0, Counter[str]()
    for run in moments(robot, random):
        tried += 1
        for name, fault in (PROTECTED | UNPROTECTED).items():
            with Child(partial(overturns, run, fault, int(random.integers(2**31)))) as child:
                overturned[name] += child.result()
    total = f"**{sum(overturned[name] for name in PROTECTED)} of {tried * len(PROTECTED)}**"
    protected, others = ([f"{overturned[name]} of {tried}" for name in names] for names in (PROTECTED, UNPROTECTED))
    return [*protected, total, *others]


def death_in_the_push(robot: str, motion: str) -> str:
    """The worst case: the runtime dies at moments spread evenly over the committed part of the push."""
    count = 0
    for index, run in enumerate(runs(robot, motion, PUSHES, 20)):
        plan = run.world.plan
        push = run.runtime.supervisor.jumps[0].commit, plan.t[plan.contact.any(axis=1).argmin()]
        run.run_until(np.interp(index + 1, [0, PUSHES], push))
        count += overturns(run, faults.kill_runtime, index)
    return f"{count} of {PUSHES}"


def launches(robot: str) -> str:
    """Each motor in turn dies while the robot waits to do a backflip."""
    count = 0
    for joint, run in enumerate(runs(robot, "backflip", 12, 21)):
        reach(run, Mode.READY)
        faults.kill_motor(run, joint)
        wait(run, 0.5)
        run.logged.request("fly")
        wait(run, 2.0)
        count += run.runtime.plan_time > 0
    return f"{count} of 12"


def fastest_joint(robot: str) -> str:
    random, rates = np.random.default_rng(SEED), []
    for mode, speed in ((Mode.READY, 0), (Mode.HOLD, 0), (Mode.WALK, 0), (Mode.WALK, 1)):
        for run in runs(robot, "twist", TRIALS, 22):
            steering = (speed * random.random(), 0.0, 0.0)
            reach(run, mode)
            wait(run, random.uniform(0.2, 1), steering)
            rates.append(faults.lift(run, steering=steering))
    return f"{max(rates):.1f} rad/s"


def braking(robot: str, motion: str | None) -> str:
    """From a walk at top speed, or from a planned gait. A `stop` and a flat battery take turns."""
    halts: list[Halt] = []
    for index, run in enumerate(runs(robot, motion or "twist", TRIALS, 23)):
        if motion:
            run.run_until((0.3 + 0.4 * index / TRIALS) * run.world.plan.duration)
        else:
            reach(run, Mode.WALK)
            wait(run, 3 + 0.3 * index / TRIALS, FLAT_OUT)
        halts.append(faults.halt(run, partial(faults.report, GuardFault.FLAT_BATTERY) if index % 2 else faults.stop))
    tilt, distance, _, speed = np.max(halts, axis=0)
    return f"{tilt:.0f}°, {distance:.1f} m, {speed:.2f} m/s, {sum(halt.struck for halt in halts)} of {TRIALS}"


def main() -> None:
    header = [f"`{robot}`" for robot in ROBOTS]
    names = [*PROTECTED, "**All of those**", *UNPROTECTED]
    publish("faults", table(["Runs that overturn", *header], zip(names, *map(fault_column, ROBOTS), strict=True)))
    measures: dict[str, Callable[[str], str]] = {
        **{
            f"Overturned, if the runtime dies in the push of `{name}`": partial(death_in_the_push, motion=name)
            for name in JUMPS
        },
        "Backflips launched with a dead motor": launches,
        "The fastest joint of a robot that is lifted": fastest_joint,
        "Braking from a walk at top speed": partial(braking, motion=None),
        **{f"Braking from the planned `{name}`": partial(braking, motion=name) for name in ("trot", "bound", "canter")},
    }
    publish("responses", table(["", *header], [[name, *map(measure, ROBOTS)] for name, measure in measures.items()]))


if __name__ == "__main__":
    main()
