"""The centroidal problem: built once for a motion, and solved in every round against a new reference."""

from dataclasses import dataclass, replace

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.centroidal import ellipsoid, weights
from offline.centroidal.layout import LIMITS, Layout
from offline.centroidal.solver import Solver
from offline.constraints.clearance import foot_floor, swing_clearance
from offline.constraints.footholds import find_footholds, surface_axes
from offline.guess.initial_guess import InitialGuess
from offline.motion.motion import STEP, Motion
from offline.options import Cache

_TERRAIN_PASSES = 3  # feet and knees move, and so does the ground that they must clear
_TERRAIN_TOLERANCE = 0.01  # leg lengths


@dataclass(frozen=True)
class Excess:
    """By how much of its size a limit had to be passed."""

    limit: str
    share: float
    time: float


class CentroidalProblem:
    def __init__(self, motion: Motion, seed: InitialGuess, nlp: str = "fatrop", cache: Cache | None = None) -> None:
        self.motion, self.nlp = motion, nlp
        self.layout = Layout(motion)
        self.solver = Solver(self.layout.program, cache)
        self.converged = False
        self._values = self.layout.program.values
        self._values[self.layout.seed] = self._body(seed)
        self._values[self.layout.goal] = seed.com[-1] - rotations.matrix(seed.orientation[-1]) @ seed.com_body[-1]
        self._seed = seed

    def solve(self, whole_body: InitialGuess | None = None, warm: bool = True) -> InitialGuess:
        """The first solve has no whole-body solution to track, and uses the seed's constant inertia."""
        reference = whole_body or self._seed
        self._track(reference, agree=whole_body is not None)
        self._start_from(reference if warm else self._seed)
        self._place_footholds(reference)
        solution, ground = reference, self._ground(reference)
        for attempt in range(1 if whole_body else _TERRAIN_PASSES):
            self._keep_clear(*ground)
            self.solver.take_up(self.layout.excess[self.layout.excess >= 0])
            self.converged = self.solver.solve(self.nlp, warm=warm and (whole_body is not None or attempt > 0))
            solution = self._solution(reference)
            found = self._ground(solution)
            floor = found[0] - _TERRAIN_TOLERANCE * self.motion.robot.leg_length
            if not self.converged or (solution.foot[..., 2] >= floor).all():
                break
            ground = np.maximum(ground[0], found[0]), found[1], found[2]
        return solution

    def insist(self) -> None:
        """Solve the last problem again with its limits dear enough that none is passed merely to save effort."""
        self._values[self.layout.price] = weights.INSISTENT_VIOLATION
        self.converged = self.solver.solve(self.nlp, warm=False)

    def durations(self) -> Array:
        """Of the phases, in seconds, as the last solve chose them."""
        steps = self._values[self.layout.step[self.motion.phase_ends - 1]]
        return steps * [phase.knots for phase in self.motion.phases]

    def excesses(self) -> list[Excess]:
        """The limits that the last solve passed, the one passed most over the whole motion first."""
        index = self.layout.excess
        shares = np.where(index >= 0, self._values[index], 0.0)
        times = np.concatenate([[0], np.cumsum(self._values[self.layout.step])])
        return [
            Excess(LIMITS[limit], float(shares[:, limit].max()), float(times[shares[:, limit].argmax()]))
            for limit in np.argsort(-shares.sum(axis=0))
            if shares[:, limit].max() > 1e-3
        ]

    def _body(self, path: InitialGuess) -> Array:
        return np.hstack([path.com, path.momentum / self.motion.robot.mass, path.orientation])

    def _track(self, reference: InitialGuess, agree: bool) -> None:
        at, values, mass = self.layout, self._values, self.motion.robot.mass
        values[at.reference], values[at.reference_foot], values[at.agree] = self._body(reference), reference.foot, agree
        values[at.price] = weights.LATER_VIOLATION if agree else weights.VIOLATION
        values[at.com_body], values[at.impact] = reference.com_body, reference.impact / mass
        values[at.leg_momentum] = reference.leg_momentum_body / mass
        inertia = reference.inertia_body / mass
        values[at.inertia] = values[at.shape] = (
            ellipsoid.shape_of(inertia) if self.motion.ellipsoid else inertia.reshape(-1, 9)
        )

    def _start_from(self, guess: InitialGuess) -> None:
        at, values, contact = self.layout, self._values, self.motion.contact
        values[at.body], values[at.foot] = self._body(guess), guess.foot
        values[at.omega] = rotations.difference(guess.orientation[:-1], guess.orientation[1:]) / STEP
        values[at.force[contact]] = guess.force[contact] / self.motion.robot.units.force
        values[at.foot_velocity[~contact]] = np.diff(guess.foot, axis=0)[~contact] / STEP

    def _place_footholds(self, reference: InitialGuess) -> None:
        at, motion = self.layout, self.motion
        footholds = find_footholds(motion, reference.foot)
        for leg, first, last in motion.stances:
            foothold = footholds.get((first, leg))
            normal = foothold.normal if foothold else motion.terrain.normal(reference.foot[first, leg])
            self._values[at.surface_axes[first:last, leg]] = surface_axes(normal)
            if foothold:
                self._values[at.plane[first, leg]] = [*normal, normal @ foothold.point]
                xy = at.foot[first, leg, :2]
                at.program.lower[xy], at.program.upper[xy] = foothold.lower, foothold.upper

    def _ground(self, path: InitialGuess) -> tuple[Array, Array, Array]:
        """The least z of each swinging foot, and the ground under each knee and each lower corner of the trunk."""
        motion, robot = self.motion, self.motion.robot
        floor = np.where(motion.swinging, foot_floor(motion, path.foot, swing_clearance(motion))[0], -np.inf)
        points = np.vstack([robot.stand_points[:, 2], robot.trunk_corners[::2]])
        carried = path.com[:, None] + rotations.to_world(path.orientation, points - path.com_body[:, None])
        ground = motion.terrain.height(carried[:-1])
        # These knees are only guesses, so one that may be over a step is left for the whole body to lift.
        return floor, np.minimum(ground[:, :4], motion.terrain.height(path.foot[:-1])), ground[:, 4:]

    def _keep_clear(self, floor: Array, knee_ground: Array, trunk_ground: Array) -> None:
        at = self.layout
        at.program.lower[at.foot[..., 2]] = floor
        self._values[at.knee_ground], self._values[at.trunk_ground] = knee_ground, trunk_ground

    def _solution(self, reference: InitialGuess) -> InitialGuess:
        at, values, robot = self.layout, self._values, self.motion.robot
        body = values[at.body]
        return replace(
            reference,
            com=body[:, :3],
            momentum=body[:, 3:9] * robot.mass,
            orientation=body[:, 9:] / np.linalg.norm(body[:, 9:], axis=1, keepdims=True),
            foot=values[at.foot],
            force=np.where(at.force >= 0, values[at.force], 0.0) * robot.units.force,
        )
