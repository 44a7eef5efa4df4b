"""The tutorial's commands, run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import capriole

TUTORIAL = Path(__file__).parents[1] / "docs/tutorial.md"
SET_UP = "make run\nsource .venv/bin/activate\n"  # this environment stands in for the one that they make


def test_every_command_of_the_tutorial_succeeds(tmp_path):
    script = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL.read_text(), re.DOTALL))
    assert script.startswith(SET_UP)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["bash", "-exc", script.removeprefix(SET_UP)], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    written = {path.name for path in (tmp_path / "runs").iterdir()}
    assert {"goal.html", "hop.html", "hop.gif", "hop.csv", "show.html"} <= written
    assert capriole.load(tmp_path / "trajectories/hop_3.npz").learned_forces.any()
