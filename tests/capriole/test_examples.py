import subprocess
import sys
from pathlib import Path

import pytest

from tests.missing import NO_PYBULLET

EXAMPLES = Path(__file__).parents[2] / "examples"
PRINTS = {
    "jump_family": "135°: peak torque",
    "own_controller": "Capriole's MPC: 8 of 8 succeeded",
    "own_terms": "rad; landed\nwith both: apex 0.44",
    "plot_log": "runs/example.png",
    "pybullet_drive": "Walked and flipped in PyBullet",
    "pybullet_backflip": "Landed in PyBullet",
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("[!_]*.py")), ids=lambda path: path.stem)
def test_an_example_runs_in_an_empty_folder(script, tmp_path):
    if "pybullet" in script.stem:
        pytest.importorskip("pybullet", reason=NO_PYBULLET)
    done = subprocess.run([sys.executable, script], cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True)
    assert PRINTS[script.stem] in done.stdout
