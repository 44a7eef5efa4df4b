"""What becomes of the plan that is already where a new one is to be written."""

import json
from pathlib import Path
from typing import Any

import numpy as np

import capriole
from capriole_common.cache import digest
from capriole_common.errors import InputError, warn
from capriole_common.overwriting import keeping_inputs
from offline.motion.motion import Motion
from trajectories.trajectory import Trajectory


def request_of(motion: Motion) -> str:
    """A fingerprint of what was asked for, before the planner chose any duration."""
    solids = [solid.record() for solid in motion.robot.solids]
    return digest(json.dumps([motion.record(), solids]), motion.robot.hash, repr(motion.phases))


def command_of(motion: Motion, options: dict[str, Any]) -> str:
    """A fingerprint of the command. It stays the same when the motion's file is edited."""
    source = Path(motion.source)
    return digest(str(source.resolve() if source.exists() else source), motion.robot.name, repr(options))


@keeping_inputs(apart=True)
def earlier_plan(path: Path) -> Trajectory | None:
    try:
        return capriole.load(path)
    except InputError:
        return None


def make_way(path: Path, plan: Trajectory) -> None:
    """Move what is at this default path aside, unless the command that made `plan` could make it again."""
    if not path.is_file():
        return
    earlier = earlier_plan(path)
    if earlier and (earlier.meta.get("command") == plan.meta["command"] or np.array_equal(earlier.q, plan.q)):
        return
    kept = path.with_suffix(f".{digest(earlier.q.tobytes() if earlier else path.read_bytes())[:8]}.npz")
    path.replace(kept)
    what = f'a plan for "{earlier.meta["robot"]["name"]}" that another command made' if earlier else "not a plan"
    warn(f"{path} was {what}; it is now {kept}")
