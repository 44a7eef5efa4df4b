"""Contact timing as a decision: choose the durations that a motion gives as ranges."""

from dataclasses import replace

import numpy as np

from offline.centroidal.problem import CentroidalProblem
from offline.diagnosis import refuse_impossible
from offline.motion.motion import STEP, Motion, Phase
from offline.options import Options
from offline.seed import seed


def fix_timing(motion: Motion, options: Options) -> Motion:
    """Solve the centroidal problem with each free phase's step as a variable, and put the result on the grid."""
    if not any(phase.span for phase in motion.phases):
        return motion
    options.status("choosing the phases' durations")
    problem = CentroidalProblem(motion, seed(motion), options.nlp, options.cache)
    problem.solve()
    refuse_impossible(motion, problem)
    phases = tuple(
        Phase(int(np.clip(round(duration / STEP), *phase.span)), phase.contacts) if phase.span else phase
        for phase, duration in zip(motion.phases, problem.durations(), strict=True)
    )
    options.log("durations: " + ", ".join(f"{phase.knots * STEP:.2f}" for phase in phases) + " s")
    return replace(motion, phases=phases)
