"""Which variables the centroidal problem has, and which terms act on them at which knots."""

from types import SimpleNamespace

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.centroidal import body, ellipsoid, legs, weights
from offline.centroidal.holds import held_angles
from offline.centroidal.leg_shape import leg_shape
from offline.centroidal.program import Block, Limit, Program
from offline.constraints import limits
from offline.grid import Grid
from offline.guess import mirrored, posture
from offline.motion.motion import STEP


class Layout:
    """Its arrays are of indices into `program.values`, knots first."""

    def __init__(self, grid: Grid, estimates: bool) -> None:
        """`estimates` adds the limits that only stand in for the whole body's: reach, clearance and the motors."""
        motion, n, contact = grid.motion, grid.intervals, grid.contact
        self.grid, self.motion = grid, motion
        self._pinned, self._closes = motion.start_given or grid.knots[0] > 0, grid.knots[-1] == motion.intervals
        self.program = program = Program(grid.weights)
        # Each block of elastic limits, with its leg and the meaning of each of its rows.
        self.limits: list[tuple[Block | None, int | Array, tuple[Limit, ...]]] = []
        always = np.ones(n, dtype=bool)

        self.body, self.foot = program.states(13), program.states(4, 3)
        self.omega = program.inputs(always, 3)
        self.force, self.foot_velocity = program.inputs(contact, 3), program.inputs(~contact, 3)
        # By how much the limits on reach, clearance, friction, torque and voltage are passed.
        pushing = (contact | grid.lift_off).any(axis=1)
        elastic = np.column_stack([always, always, contact.any(axis=1), pushing, pushing])
        self.excess = program.inputs(elastic & (estimates | (np.arange(5) == 2)))
        self.kept, self.turn_rate = program.parameters(n), program.parameters(n + 1, 3)
        self.step, self.count = self._steps(), program.constants(grid.weights)  # an interval lasts step × count

        self.guess, self.reference = program.parameters(n + 1, 13), program.parameters(n + 1, 13)
        self.reference_foot, self.agree = program.parameters(n + 1, 4, 3), program.parameters(n + 1)
        self.com_body, self.impact = program.parameters(n + 1, 3), program.parameters(n + 1, 6)
        self._shaping, self.inertia = motion.ellipsoid and estimates, program.parameters(n, 9)
        self.shape = program.inputs(always, 9) if self._shaping else self.inertia
        self.leg_momentum = program.inputs(always, 3) if self._shaping else program.parameters(n, 3)
        self.surface_axes, self.plane = program.parameters(n, 4, 3, 3), program.parameters(n, 4, 4)
        self.knee_ground, self.trunk_ground = program.parameters(n, 4), program.parameters(n, 4)
        self.patch, self.facet_slopes = program.parameters(n, 4, 4), program.parameters(n, 4, 2)
        self.goal, self.price = program.parameters(1, 3), program.parameters(*self.excess.shape)

        self._add_body()
        self._add_legs()
        self._add_poses()
        if estimates:
            self._add_estimates()
        if self._shaping:
            self._add_shaping()

    def _steps(self) -> Array:
        """The time between two of the motion's knots. With free timing it is a state, chosen as each phase ends."""
        motion, program = self.motion, self.program
        n, phase_ends = self.grid.intervals, np.searchsorted(self.grid.knots, motion.phase_ends)
        if not any(phase.span for phase in motion.phases):
            return program.constants(np.full(n + 1, STEP))
        step = program.states()
        program.values[step] = STEP
        ends = np.isin(np.arange(n), phase_ends[:-1] - 1)
        chosen = program.inputs(ends)
        program.values[chosen[ends]] = STEP
        program.add(body.held, np.arange(n), following=step[1:], value=np.where(ends, chosen, step[:-1]))
        for phase, first in zip(motion.phases, np.append(0, phase_ends[:-1])[:, None], strict=True):
            if phase.span:
                program.lower[step[first]], program.upper[step[first]] = STEP * np.array(phase.span) / phase.knots
            else:
                program.add(body.fixed, first, value=step[first], target=program.constants(np.array([STEP])))
        price = np.where(np.isin(self.grid.contact.sum(axis=1), (1, 2)), weights.TIPPING_DURATION, weights.DURATION)
        program.add(body.duration, np.arange(n), h=step[:-1], price=program.constants(price), kept=self.kept)
        return step

    def _add_body(self) -> None:
        motion, program, unit = self.motion, self.program, self.motion.robot.units
        knots = np.arange(self.grid.intervals + 1)
        for standing in range(5):
            at = np.flatnonzero(self.grid.contact.sum(axis=1) == standing)
            down = self.grid.contact[at]
            program.add(
                body.dynamics,
                at,
                unit,
                following=self.body[at + 1],
                body=self.body[at],
                omega=self.omega[at],
                feet=self.foot[at][down],
                forces=self.force[at][down],
                h=np.column_stack([self.step[at], self.count[at]]),
                gravity=program.repeated(at, motion.gravity),
                inertia=self.shape[at],
                legs=self.leg_momentum[at],
                impact=self.impact[at + 1],
            )
        tolerance = np.where(motion.guided[self.grid.knots, None], weights.GUIDED, weights.UNGUIDED) * [unit.length, 1]
        program.add(
            body.near_guess,
            knots,
            body=self.body,
            guess=self.guess,
            turn_rate=self.turn_rate,
            tolerance=program.constants(tolerance),
        )
        carried = motion.carried[self.grid.knots]
        moving = np.flatnonzero(carried.any(axis=1))
        program.add(body.keep_speed, moving, unit, body=self.body[moving], carried=program.constants(carried[moving]))
        references = {"reference": self.reference, "reference_feet": self.reference_foot}
        program.add(body.agreement, knots, unit, body=self.body, feet=self.foot, weight=self.agree, **references)
        elastic = self.excess >= 0
        program.lower[self.excess[elastic]] = 0
        program.add(body.violation, np.nonzero(elastic)[0], excess=self.excess[elastic], price=self.price[elastic])

    def _trunk(self, knots: Array) -> dict[str, Array]:
        return {"body": self.body[knots], "com_body": self.com_body[knots]}

    def _add_legs(self) -> None:
        motion, program, unit = self.motion, self.program, self.motion.robot.units
        tolerance = np.where(
            self.grid.touchdown, weights.LANDING_POSTURE * np.sqrt(self.grid.weights[:, None]), weights.POSTURE
        )
        if self._shaping and not motion.adrift:
            tolerance[self.grid.swinging] = weights.SHAPING_POSTURE
        if self._closes:
            tolerance[-1] = weights.FINAL_POSTURE
        wishes = {
            "wished_body": program.constants(posture(motion)[self.grid.knots]),
            "tolerance": program.constants(tolerance * unit.length),
        }
        knots = np.nonzero(tolerance)[0]
        program.add(legs.posture, knots, **self._trunk(knots), foot=self.foot, **wishes)

        at = np.nonzero(self.grid.contact)
        block = program.add(
            legs.stance,
            at[0],
            SimpleNamespace(least_force=limits.least_force(motion)),
            following=self.foot[1:][at],
            foot=self.foot[at],
            force=self.force[at],
            axes=self.surface_axes[at],
            slopes=self.facet_slopes[at],
            taper=program.constants(self.grid.taper[at]),
            firm=program.constants(self.grid.firm_force[at]),
            excess=self.excess[at[0], 2],
        )
        self.limits.append((block, at[1], legs.FRICTION_LIMITS))
        at = np.nonzero(~self.grid.contact)
        program.add(
            legs.swing,
            at[0],
            unit,
            following=self.foot[1:][at],
            body=self.body[at[0]],
            omega=self.omega[at[0]],
            foot=self.foot[at],
            foot_velocity=self.foot_velocity[at],
            h=np.column_stack([self.step[at[0]], self.count[at[0]]]),
        )
        landing = self.grid.touchdown.copy()
        landing[0] = self.grid.contact[0] & (not self._pinned)
        lands = np.nonzero(landing[:-1])  # one at a window's last knot is for the next window
        program.add(legs.on_surface, lands[0], foot=self.foot[lands], plane=self.plane[lands])

    def _add_estimates(self) -> None:
        motion, program, unit = self.motion, self.program, self.motion.robot.units
        stages = np.arange(self.grid.intervals)
        block = program.add(
            body.trunk_clearance,
            stages,
            unit,
            **self._trunk(stages),
            corners=program.repeated(stages, motion.robot.keel[::2]),
            ground=self.trunk_ground,
            excess=self.excess[:, 1],
        )
        self.limits.append((block, -1, body.TRUNK_LIMITS))
        block = program.add(
            legs.spacing, stages, unit, body=self.body[:-1], feet=self.foot[:-1], excess=self.excess[:, 0]
        )
        self.limits.append((block, -1, legs.SPACING_LIMITS))
        even = np.flatnonzero(mirrored(motion)[self.grid.knots[:-1]])
        program.add(legs.symmetry, even, unit, **self._trunk(even), omega=self.omega[even], feet=self.foot[even])
        lands = np.nonzero(self.grid.touchdown & (not motion.terrain.is_flat))
        program.add(legs.room_to_slip, lands[0], unit, foot=self.foot[lands], patch=self.patch[lands])
        absorbing = np.flatnonzero(self.grid.absorbing)
        program.add(legs.shared_load, absorbing, pushes=self.force[absorbing, :, 2])
        for leg in range(4):
            shape, foot, down = leg_shape(motion, leg), self.foot[:, leg], np.flatnonzero(self.grid.contact[:, leg])
            ground, excess = self.knee_ground[:, leg], self.excess[:, :2]
            block = program.add(
                legs.reach, stages, shape, **self._trunk(stages), foot=foot[:-1], ground=ground, excess=excess
            )
            self.limits.append((block, leg, legs.REACH_LIMITS))
            pushing = {"foot": foot[down], "force": self.force[down, leg], "excess": self.excess[down, 3:]}
            block = program.add(legs.motors, down, shape, **self._trunk(down), omega=self.omega[down], **pushing)
            self.limits.append((block, leg, legs.MOTOR_LIMITS))
            # A knee is fastest as its foot leaves, with no force.
            lifts = np.flatnonzero(self.grid.lift_off[:, leg])
            leaving = {
                "foot": foot[lifts],
                "force": program.repeated(lifts, np.zeros(3)),
                "excess": self.excess[lifts, 3:],
            }
            block = program.add(legs.motors, lifts, shape, **self._trunk(lifts), omega=self.omega[lifts], **leaving)
            self.limits.append((block, leg, legs.MOTOR_LIMITS))

    def _add_shaping(self) -> None:
        program, contact = self.program, self.grid.contact
        velocities = np.where(contact[..., None], program.constants(np.zeros(3)), self.foot_velocity)
        rods, shaped = ellipsoid.rods(self.motion), np.hstack([self.shape, self.leg_momentum])
        for standing in np.unique(contact, axis=0):
            at = np.flatnonzero((contact == standing).all(axis=1))
            moving = {"omega": self.omega[at], "feet": self.foot[at], "velocities": velocities[at]}
            program.add(
                ellipsoid.shaping, at, rods, **self._trunk(at), **moving, start=self.inertia[at], shaped=shaped[at]
            )

    def _add_poses(self) -> None:
        """The start, the waypoints and the goal, all as hard constraints."""
        motion, program = self.motion, self.program
        first, last = np.array([0]), self.grid.intervals
        pose = [0, 1, 2, 9, 10, 11, 12]
        program.add(body.fixed, first, value=self.body[0, pose], target=self.reference[0, pose])
        if self._pinned:
            program.add(body.fixed, first, value=self.body[0, 3:9], target=self.reference[0, 3:9])
            program.add(body.fixed, first, value=self.foot[0], target=self.reference_foot[0])
        if motion.adrift:
            return  # these legs may turn the trunk too little, or not at all: the whole-body problem holds the goal

        poses: list[tuple[int, Array, Array | None]] = []
        poses += [(knot, program.constants(np.zeros(0)), rpy) for knot, rpy in held_angles(self.grid)]
        for point in motion.waypoints:
            if motion.knot_of(point) not in self.grid.knots[1:]:
                continue
            knot = self.grid.index(motion.knot_of(point))
            poses.append((knot, program.constants(point.position), point.rpy))
            for leg, place in point.feet.items():
                if self.grid.swinging[knot, leg]:  # a standing one is held by its patch
                    target = program.constants(place)
                    program.add(body.fixed, np.array([knot]), value=self.foot[knot, leg], target=target)
        goal = self.goal[0, : 3 if motion.ends_at_rest else 2]
        for knot, position, rpy in [*poses, (last, goal, motion.goal.rpy)] if self._closes else poses:
            at = np.array([knot])
            if position.size:
                program.add(body.at_position, at, **self._trunk(at), target=position)
            if rpy is not None:
                program.add(
                    body.at_orientation, at, body=self.body[at], target=program.constants(rotations.from_rpy(rpy))
                )
        if motion.ends_at_rest and self._closes:
            program.add(body.fixed, np.array([last]), value=self.body[last, 3:9], target=program.constants(np.zeros(6)))
