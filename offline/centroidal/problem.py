"""The centroidal problem: built once for a motion, and solved in every round against a new reference."""

from dataclasses import dataclass, replace

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from offline.centroidal import weights
from offline.centroidal.layout import Layout
from offline.centroidal.program import Limit
from offline.centroidal.solver import Solver
from offline.centroidal_path import CentroidalPath
from offline.constraints import limits
from offline.constraints.clearance import foot_floor, stepping_over, swing_clearance
from offline.constraints.footholds import find_footholds, inner, surface_axes
from offline.grid import Grid
from offline.motion.motion import STEP, Motion
from offline.options import Options

_TERRAIN_PASSES = 3  # feet and knees move, and so does the ground that they must clear
_TERRAIN_TOLERANCE = 0.01  # leg lengths


@dataclass(frozen=True)
class Excess:
    """The most by which a limit had to be passed, as a `share` of its size, and in words that name the place."""

    meaning: Limit
    share: float
    time: float
    text: str

    @property
    def limit(self) -> str:
        return self.meaning.name

    def __str__(self) -> str:
        return f"the {self.limit} limit binds at {self.time:.2f} s: {self.text}"


class CentroidalProblem:
    """What it takes and gives is at all of the motion's knots, whatever its own grid."""

    def __init__(self, grid: Grid, guess: CentroidalPath, options: Options, first: bool = True) -> None:
        """The `first` round estimates the legs' limits. Later ones track a whole body, which has met the exact ones."""
        self.grid, self.motion = grid, grid.motion
        self.layout = Layout(grid, estimates=first)
        self.solver = Solver(self.layout.program, options)
        self.converged = False
        self._values = self.layout.program.values
        self._values[self.layout.guess] = self._body(guess)
        self._values[self.layout.goal] = guess.com[-1] - rotations.matrix(guess.orientation[-1]) @ guess.com_body[-1]
        turn_rate = grid.mean(rotations.difference(guess.orientation[:-1], guess.orientation[1:])) / STEP
        self._values[self.layout.turn_rate[:-1]] = turn_rate * first / (weights.TIPPING * self.motion.robot.units.rate)
        self._guess = guess

    def solve(
        self, whole_body: CentroidalPath | None = None, warm: bool = True, start: CentroidalPath | None = None
    ) -> CentroidalPath:
        """The first solve has no whole-body solution to track, and uses the first guess's constant inertia.

        `start` is a solution of nearly the same problem, to begin from.
        """
        reference = whole_body or self._guess
        self._track(reference, agree=whole_body is not None)
        self._start_from(start or (reference if warm else self._guess))
        self._place_footholds(reference, first_round=whole_body is None)
        solution, ground = reference, self._ground(start or reference)
        for attempt in range(_TERRAIN_PASSES):
            self._keep_clear(*ground)
            self.solver.take_up(self.layout.excess[self.layout.excess >= 0])
            self.converged = self.solver.solve(warm=warm and bool(whole_body or start or attempt))
            solution = self._solution(reference)
            if whole_body:
                break
            solution = replace(solution, foot=stepping_over(self.motion, solution.foot))  # legs weigh nothing here
            found = self._ground(solution)
            floor = found[0] - _TERRAIN_TOLERANCE * self.motion.robot.leg_length
            if not self.converged or (solution.foot[..., 2] >= floor)[self.grid.knots].all():
                break
            ground = np.maximum(ground[0], found[0]), found[1], found[2]
        return solution

    def keep_durations(self) -> None:
        """Change the free phases' durations only as far as the limits demand."""
        self._values[self.layout.kept] = weights.KEPT_DURATION

    def raise_penalty(self) -> None:
        """Solve the last problem again with its limits dear enough that none is passed merely to save effort."""
        self._values[self.layout.price] = weights.RAISED_PENALTY * np.array(weights.VIOLATION)
        self.converged = self.solver.solve(warm=True)

    def knots(self) -> list[int]:
        """The length of each phase in steps, as the last solve chose it, but for a push on one foot or two."""
        steps = self._values[self.layout.step[np.searchsorted(self.grid.knots, self.motion.phase_ends) - 1]]
        steps = steps * [weights.LONGER_PUSH if 0 < sum(phase.contacts) < 3 else 1 for phase in self.motion.phases]
        return [
            int(np.clip(round(step * phase.knots / STEP), *phase.span)) if phase.span else phase.knots
            for phase, step in zip(self.motion.phases, steps, strict=True)
        ]

    def excesses(self) -> list[Excess]:
        """The limits that the last solve passed, the one passed most over the whole motion first."""
        at, robot = self.layout, self.motion.robot
        rows = self.solver.bare_rows(at.excess[at.excess >= 0])
        times = self.motion.time_of(0) + np.concatenate([[0], np.cumsum(self._values[at.step] * self.grid.weights)])
        allowed = limits.torque(robot, self.motion.margins)
        worst: dict[str, Excess] = {}
        passed: dict[str, Array] = {}
        for block, legs, meanings in at.limits:
            if block is None:
                continue
            below = self.solver.nlp.block_rows[block][:, -block.form.inequalities :]
            for column, (shares, limit) in enumerate(zip(rows[below].T, meanings, strict=False)):
                np.maximum.at(passed.setdefault(limit.name, np.zeros(len(times) - 1)), block.stages, shares)
                row, share = int(shares.argmax()), float(shares.max())
                if share > (worst[limit.name].share if limit.name in worst else 1e-3):
                    leg = int(np.broadcast_to(legs, shares.shape)[row])
                    most = allowed[3 * leg + column % 3]
                    text = limit.text.format(
                        leg=LEGS[leg],
                        percent=f"{100 * share / limit.weight:.0f}" if share < 2 * limit.weight else "over 200",
                        mm=1e3 * share * robot.leg_length,
                        newtons=share * robot.units.force,
                        torque=f"{most * np.sqrt(1 + 2 * share):.3g} N·m, where a plan may use {most:.3g}",
                    )
                    worst[limit.name] = Excess(limit, share, float(times[block.stages[row]]), text)
        return sorted(worst.values(), key=lambda excess: -passed[excess.limit] @ self.grid.weights)

    def _body(self, path: CentroidalPath) -> Array:
        return np.hstack([path.com, path.momentum / self.motion.robot.mass, path.orientation])[self.grid.knots]

    def _track(self, reference: CentroidalPath, agree: bool) -> None:
        at, values, grid, mass = self.layout, self._values, self.grid, self.motion.robot.mass
        values[at.reference], values[at.reference_foot] = self._body(reference), reference.foot[grid.knots]
        values[at.agree], values[at.price] = agree, weights.LATER_VIOLATION if agree else weights.VIOLATION
        if any(phase.span for phase in self.motion.phases):  # time must not be saved by passing a limit
            values[at.price] *= weights.RAISED_PENALTY
        values[at.com_body], values[at.impact] = reference.com_body[grid.knots], reference.impact[grid.knots] / mass
        values[at.leg_momentum] = grid.mean(reference.leg_momentum_body) / mass
        values[at.inertia] = values[at.shape] = grid.mean(reference.inertia_body).reshape(-1, 9) / mass

    def _start_from(self, guess: CentroidalPath) -> None:
        at, values, grid, contact = self.layout, self._values, self.grid, self.grid.contact
        orientation, foot = guess.orientation[grid.knots], guess.foot[grid.knots]
        values[at.body], values[at.foot] = self._body(guess), foot
        values[at.omega] = rotations.difference(orientation[:-1], orientation[1:]) / grid.steps[:, None]
        values[at.force[contact]] = grid.mean(guess.force)[contact] / self.motion.robot.units.force
        values[at.foot_velocity[~contact]] = (np.diff(foot, axis=0) / grid.steps[:, None, None])[~contact]

    def _place_footholds(self, reference: CentroidalPath, first_round: bool) -> None:
        at, motion = self.layout, self.motion
        low, high = self.grid.knots[[0, -1]]
        stances = [(leg, first, last) for leg, first, last in motion.stances if last > low and first < high]
        footholds = find_footholds(motion, stances, reference.foot, reference.orientation if first_round else None)
        for leg, first, last in stances:
            foothold = footholds.get((first, leg)) if first > low or low == 0 else None
            place = foothold.point if foothold else reference.foot[first, leg]
            normal = foothold.normal if foothold else motion.terrain.normal(place)
            first, last = self.grid.index(first), self.grid.index(last)
            self._values[at.surface_axes[first:last, leg]] = surface_axes(normal)
            self._values[at.facet_slopes[first:last, leg]] = [
                limits.facet_slope(motion, margins, place) for margins in (motion.margins, limits.comfort(motion))
            ]
            if foothold:
                self._values[at.plane[first, leg]] = [*normal, normal @ foothold.point]
                xy = at.foot[first, leg, :2]
                at.program.lower[xy], at.program.upper[xy] = foothold.lower, foothold.upper
                self._values[at.patch[first, leg]] = inner(foothold, motion, self.grid.knots[first], leg).ravel()

    def _ground(self, path: CentroidalPath) -> tuple[Array, Array, Array]:
        """The least z of each swinging foot, and the ground under each knee and each lower corner of the trunk."""
        motion, robot = self.motion, self.motion.robot
        floor = np.where(motion.swinging, foot_floor(motion, path.foot, swing_clearance(motion))[0], -np.inf)
        points = np.vstack([robot.stand_points[:, 2], robot.keel[::2]])
        carried = path.com[:, None] + rotations.to_world(path.orientation, points - path.com_body[:, None])
        ground = motion.terrain.height(carried[:-1])
        # These points are only guesses, so one that may be over a step before its foot is, is left to the whole body.
        underfoot = motion.terrain.height(path.foot[:-1])
        knees = np.where(motion.contact, underfoot, np.minimum(ground[:, :4], underfoot))
        return floor, knees, np.minimum(ground[:, 4:], underfoot)

    def _keep_clear(self, floor: Array, knee_ground: Array, trunk_ground: Array) -> None:
        at, knots = self.layout, self.grid.knots
        for point in self.motion.waypoints:  # a foot that is told where to be is not also told how high
            floor[self.motion.knot_of(point), list(point.feet)] = -np.inf
        at.program.lower[at.foot[..., 2]] = floor[knots]
        self._values[at.knee_ground], self._values[at.trunk_ground] = knee_ground[knots[:-1]], trunk_ground[knots[:-1]]

    def _solution(self, reference: CentroidalPath) -> CentroidalPath:
        at, values, grid, robot = self.layout, self._values, self.grid, self.motion.robot
        body = grid.interpolate(values[at.body])
        solved = {
            "com": body[:, :3],
            "momentum": body[:, 3:9] * robot.mass,
            "orientation": body[:, 9:] / np.linalg.norm(body[:, 9:], axis=1, keepdims=True),
            "foot": grid.interpolate(values[at.foot]),
            "force": grid.hold(np.where(at.force >= 0, values[at.force], 0.0)) * robot.units.force,
        }
        return _spliced(reference, solved, grid.knots[0], None)


def follow(motion: Motion, guess: CentroidalPath, whole_body: CentroidalPath, options: Options) -> CentroidalPath:
    """The centroidal solution of a later round.

    It stays so near the whole body that one second hardly affects the next. So a long motion is solved a window at a
    time, each from the state that the last one reached, and takes no more memory than a short one.
    """
    solution = whole_body
    for grid in Grid.windows(motion):
        first = grid.knots[0]
        reached = {name: getattr(solution, name)[first:] for name in ("com", "momentum", "orientation", "foot")}
        reference = _spliced(whole_body, reached, first, 1)
        solved = CentroidalProblem(grid, guess, options, first=False).solve(reference)
        solution = _spliced(
            solution, {name: getattr(solved, name)[first:] for name in (*reached, "force")}, first, None
        )
    return solution


def _spliced(path: CentroidalPath, parts: dict[str, Array], first: int, count: int | None) -> CentroidalPath:
    """`path` with the first `count` rows of each part, or all of them, written in from the knot `first` on."""
    changed = {name: getattr(path, name).copy() for name in parts}
    for name, rows in parts.items():
        changed[name][first:][: len(rows[:count])] = rows[:count]
    return replace(path, **changed)
