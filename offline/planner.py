"""From a motion to a trajectory that has passed its audit."""

from offline.alternation import alternate
from offline.audit import Audit
from offline.baselines import rigid_body_and_ik, whole_body_only
from offline.errors import PlanError
from offline.motion.motion import Motion
from offline.options import Options
from offline.timing import fix_timing
from trajectories.trajectory import Trajectory

_METHODS = {"cen-wbd": alternate, "wbd": whole_body_only, "srbm-ik": rigid_body_and_ik}


def plan(motion: Motion, options: Options) -> Trajectory:
    """Raises `PlanError`, which carries the failed trajectory if there is one."""
    trajectory = _METHODS[options.method](fix_timing(motion, options), options)
    binding = trajectory.meta.pop("binding_limit", None)
    trajectory.meta["method"] = options.method
    verdict = Audit.from_record(trajectory.meta["audit"])
    if not verdict.passed:
        cause = f". Cause: {binding}" if binding else ""
        raise PlanError(f"{motion.source}: the plan {verdict.summary()}{cause}", trajectory, verdict.failures[0].name)
    return trajectory
