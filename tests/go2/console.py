"""A bundle's `run`, beside a simulated Go2."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from runtime.process import lock
from tests.go2.simulated_go2 import SimulatedGo2

FLIGHT = 0.4  # s into the twist


class Console:
    """One `run` command on the simulated robot's loopback."""

    def __init__(self, go2, bundle, command, *words):
        self.go2, self._output = go2, tempfile.TemporaryFile("a+")  # noqa: SIM115
        simulated = ["--simulated", "--solver", "condensed"] if command in ("stand", "fly", "drive") else []
        line = [bundle / "run", command, *words, *simulated, "--interface", go2.interface, "--json"]
        self.process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._output)

    @property
    def said(self):
        self._output.seek(0)
        return self._output.read()

    @property
    def children(self):
        """The relay's process and the runtime's."""
        return map(int, Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split())

    def type(self, line, until):
        """Until it has said that once more."""
        count = self.said.count(until)
        os.write(self.process.stdin.fileno(), f"{line}\n".encode())
        self.go2.run_until(lambda: self.said.count(until) > count)

    def finish(self):
        self.process.stdin.close()
        self.go2.run_until(lambda: self.process.poll() is not None and not lock.is_held(b"\0capriole-relay"))
        return self.process.returncode, json.loads(self.process.stdout.read() or "{}")


def released(plans, lying=False, interface="lo"):
    go2 = SimulatedGo2(plans["twist"], lying, interface)
    go2.built_in, go2.trial.robot.held = "", not lying  # a stand holds it up until it is driven
    return go2


def tilt(go2):
    return np.degrees(2 * np.arcsin(np.linalg.norm(go2.trial.truth().q[:, 3:5], axis=1))).max()
