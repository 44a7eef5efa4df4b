"""The simulated robot and the runtime as two processes, over UDP multicast, in a network of their own."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import runtime
from capriole.simulation.lockstep import patience
from capriole.simulation.plant.native import simulator_library
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.run import Run, Truth
from capriole.simulation.trial import Trial
from capriole.simulation.verdict import judge
from capriole.simulation.world import World
from capriole_common.atomic import atomic_write
from capriole_common.errors import ResultError
from codegen.build import controller_for
from firmware_bridge.link import ROBOT_BUS, Link
from firmware_bridge.messages import GUARD_CHANNELS, RELAY_CHANNEL, SENSORS_CHANNEL, STATUS_CHANNEL, TICK_US, Status
from firmware_bridge.pose import POSE_CHANNEL, Pose
from runtime.console.release import CHECKSUMS, controller_folder, write_manifest
from runtime.logs.format import read_log
from runtime.process.child import in_private_network
from runtime.process.scheduling import RELAY_PRIORITY, ordinary_children, raise_priority
from runtime.settings import Settings

_TICK = TICK_US * 1e-6
_START_UP_US = 30_000_000  # for the runtime's first word, on a busy computer


class PacedRobot:
    """A `Trial` on the bus, in step with the wall clock. Make one only inside a private network."""

    def __init__(self, world: World, scenario: Scenario) -> None:
        self.trial = Trial(world, scenario, lying=True)
        self.robot = self.trial.robot
        self.statuses: list[Status] = []  # all that the runtime has published
        raise_priority(RELAY_PRIORITY)
        self._link = Link(ROBOT_BUS, [*GUARD_CHANNELS, STATUS_CHANNEL])
        ordinary_children()
        self._due = 0.0

    def step(self) -> None:
        # A robot's clock never stalls, so when the simulator does, the lost time is dropped and not made up in a burst.
        self._due = max(self._due + _TICK, time.monotonic() - _TICK / 4)
        time.sleep(max(self._due - time.monotonic(), 0))
        for channel, data in self._link.receive():
            if channel in GUARD_CHANNELS:
                self.robot.receive(data)
            else:
                self.statuses.append(status := Status.decode(data))
                if status.mode == "EXECUTE":
                    self.trial.begin(status.time_us)
        if (sensors := self.robot.sense()) is not None:
            self._link.send(SENSORS_CHANNEL, sensors)
        if self.robot.pose_sensor and (located := self.robot.pose_sensor.sense()):
            utime = time.time_ns() // 1000 - round(1e6 * located.age)
            self._link.send(POSE_CHANNEL, Pose(utime, tuple(located.position), tuple(located.quat_wxyz)).encode())
        if report := self.robot.guard.report():
            self._link.send(RELAY_CHANNEL, report)
        self.trial.advance()

    def run_until(self, done: Callable[[], object], seconds: float) -> bool:
        """False if that time passed first, on the robot's clock."""
        end_us = self.robot.time_us + 1e6 * seconds
        while not done() and self.robot.time_us < end_us:
            self.step()
        return bool(done())

    @property
    def mode(self) -> str | None:
        return self.statuses[-1].mode if self.statuses else None


def local_launcher(root: Path, world: World, settings: Settings, folder: Path) -> list[str]:
    """Lay out in `root` a release with this one plan and no interpreter, and return what starts its `run`."""
    link = controller_folder(root, "plan")
    link.parent.mkdir(parents=True)
    link.symlink_to(folder)
    write_manifest(root, ["plan"], settings, {"lower": world.robot.lower.tolist(), "upper": world.robot.upper.tolist()})
    (root / CHECKSUMS).touch()
    start = "import sys; sys.path.insert(0, sys.argv.pop(1)); import runtime.console.cli as cli; cli.launch()"
    return [sys.executable, "-P", "-c", start, str(Path(runtime.__file__).parent.parent), str(root)]


def simulate_realtime(world: World, settings: Settings, scenario: Scenario, log: Path | None = None) -> Run:
    folder = controller_for(world.plan, settings)
    with tempfile.TemporaryDirectory() as root:
        launcher = local_launcher(Path(root), world, settings, folder)
        return fly_launcher(world, scenario, [*launcher, "fly", "--solver", settings.solver], log)


def fly_launcher(world: World, scenario: Scenario, command: Sequence[str], log: Path | None = None) -> Run:
    """Fly with whichever runtime `command` starts: a `run fly` line, perhaps a bundle's."""
    simulator_library()
    with tempfile.TemporaryDirectory() as scratch:
        written = Path(scratch, "run.lcmlog")
        words = [*command, "--yes", "--simulated", "--log", str(written)]
        truth, statuses, said = in_private_network(lambda: _fly(world, scenario, words))
        if not statuses:
            raise ResultError(f"the runtime did not answer the simulated robot:\n{said}")
        record = read_log(written)
        if log:
            with written.open("rb") as source, atomic_write(log) as stream:
                shutil.copyfileobj(source, stream)
    sys.stderr.writelines(f"{line}\n" for line in said.splitlines() if line.startswith("Warning"))
    ending: dict[str, Any] = next(iter(record.notes("ended")), {"error": "the runtime died"})
    troubles = [note["fault"] for note in record.notes("mode")] + [note["refusal"] for note in record.notes("request")]
    fault = next(filter(None, [*troubles, ending["error"]]), None)
    touchdowns = [{key: note[key] for key in ("leg", "planned", "detected")} for note in record.notes("touchdown")]
    flown = statuses[next((i for i, status in enumerate(statuses) if status.mode == "EXECUTE"), len(statuses)) :]
    verdict = judge(world, truth, fault)
    misses = ending.get("deadline_misses")
    plant, robot = world.plant_record, world.plan.meta["robot"]
    return Run(scenario, record.settings, truth, verdict, fault, touchdowns, flown, misses, plant=plant, robot=robot)


def _fly(world: World, scenario: Scenario, words: list[str]) -> tuple[Truth, list[Status], str]:
    paced = PacedRobot(world, scenario)
    with tempfile.TemporaryFile() as output:
        console = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=output, stderr=output)
        try:
            paced.run_until(lambda: paced.statuses or console.poll() is not None, 1e-6 * _START_UP_US)
            if paced.statuses:
                paced.run_until(lambda: paced.mode in ("EXECUTE", "DAMP"), patience(scenario))
            if paced.trial.start_us is not None:
                paced.run_until(lambda: paced.trial.finished, float("inf"))
            truth, statuses = paced.trial.truth(), list(paced.statuses)
            console.terminate()
            paced.run_until(lambda: console.poll() is not None, 10)
        finally:
            with suppress(ProcessLookupError):
                console.kill()
            console.communicate()
        output.seek(0)
        return truth, statuses, output.read().decode(errors="replace")
