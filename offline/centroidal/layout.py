"""Which variables the centroidal problem has, and which terms act on them at which knots."""

import casadi as ca
import numpy as np

from offline import limits, rotations
from offline.centroidal import body, ellipsoid, legs, weights
from offline.centroidal.program import Program, Term
from offline.motion.motion import STEP, Motion
from offline.seed import posture
from offline.units import units_of
from trajectories.trajectory import Array

# The elastic limits, in the order of the columns of `Layout.excess`.
LIMITS = ("leg reach", "ground clearance", "friction", "motor torque", "motor speed")


class Layout:
    """Every attribute but `motion` and `program` is an array of indices into `program.values`, knots first."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        n, contact = motion.intervals, motion.contact
        self.program = program = Program(n)
        always = np.ones(n, dtype=bool)

        self.body, self.foot = program.states(13), program.states(4, 3)
        self.omega = program.inputs(always, 3)
        self.force, self.foot_velocity = program.inputs(contact, 3), program.inputs(~contact, 3)
        self.excess = program.inputs(np.column_stack([always, always, *[contact.any(axis=1)] * 3]))
        self.step = self._steps()

        self.seed, self.reference = program.parameters(n + 1, 13), program.parameters(n + 1, 13)
        self.reference_foot, self.agree = program.parameters(n + 1, 4, 3), program.parameters(n + 1)
        self.com_body, self.impact = program.parameters(n + 1, 3), program.parameters(n + 1, 6)
        self.leg_momentum = program.parameters(n, 3)
        self.inertia = program.parameters(n, 6 if motion.ellipsoid else 9)
        self.shape = program.inputs(always, 6) if motion.ellipsoid else self.inertia
        self.surface_axes, self.plane = program.parameters(n, 4, 3, 3), program.parameters(n, 4, 4)
        self.knee_ground, self.trunk_ground = program.parameters(n, 4), program.parameters(n, 4)
        self.goal = program.parameters(1, 3)

        self._add_body()
        self._add_legs()
        self._add_poses()

    def _steps(self) -> Array:
        """Each interval's length. With free timing it is a state, chosen anew as each phase ends."""
        motion, program = self.motion, self.program
        n = motion.intervals
        if not any(phase.span for phase in motion.phases):
            return program.constants(np.full(n + 1, STEP))
        step = program.states()
        program.values[step] = STEP
        ends = np.isin(np.arange(n), motion.phase_ends[:-1] - 1)
        chosen = program.inputs(ends)
        program.values[chosen[ends]] = STEP
        program.add(body.held, np.arange(n), step[1:], value=np.where(ends, chosen, step[:-1]))
        for phase, end in zip(motion.phases, motion.phase_ends, strict=True):
            first = np.array([end - phase.knots])
            if phase.span:
                program.lower[step[first]], program.upper[step[first]] = STEP * np.array(phase.span) / phase.knots
            else:
                program.add(body.fixed, first, value=step[first], target=program.constants(np.array([STEP])))
        program.add(lambda h: Term(cost=weights.DURATION * h / STEP), np.arange(n), h=step[:-1])
        return step

    def _add_body(self) -> None:
        motion, program = self.motion, self.program
        knots, stages = np.arange(motion.intervals + 1), np.arange(motion.intervals)
        inertia_of = ellipsoid.inertia if motion.ellipsoid else lambda entries: ca.reshape(entries, 3, 3)
        for standing in range(5):
            at = np.flatnonzero(motion.contact.sum(axis=1) == standing)
            down = motion.contact[at]
            program.add(
                body.dynamics(motion, inertia_of),
                at,
                self.body[at + 1],
                body=self.body[at],
                omega=self.omega[at],
                feet=self.foot[at][down],
                forces=self.force[at][down],
                h=self.step[at],
                shape=self.shape[at],
                legs=self.leg_momentum[at],
                impact=self.impact[at + 1],
            )
        if motion.ellipsoid:
            program.add(ellipsoid.follow, stages, shape=self.shape, reference=self.inertia)
        references = {"seed": self.seed, "reference": self.reference, "reference_feet": self.reference_foot}
        program.add(body.tracking(motion), knots, body=self.body, feet=self.foot, agree=self.agree, **references)
        program.add(
            body.trunk_clearance(motion, limits.TRUNK_CLEARANCE),
            stages,
            body=self.body[:-1],
            com_body=self.com_body[:-1],
            ground=self.trunk_ground,
            excess=self.excess[:, 1],
        )
        elastic = self.excess >= 0
        program.lower[self.excess[elastic]] = 0
        program.add(lambda excess: Term(cost=weights.VIOLATION * excess), np.nonzero(elastic)[0], excess=self.excess[elastic])

    def _add_legs(self) -> None:
        motion, program = self.motion, self.program
        n, unit = motion.intervals, units_of(motion.robot)
        stages, last = np.arange(n), np.array([n])
        wished = program.constants(posture(motion))
        tolerance = program.constants(np.where(motion.touchdown, weights.LANDING_POSTURE, weights.POSTURE))
        for index in range(4):
            leg, foot = legs.Leg(motion, index), self.foot[:, index]

            def at(knots: Array, foot: Array = foot) -> dict[str, Array]:
                return {"body": self.body[knots], "com_body": self.com_body[knots], "foot": foot[knots]}

            program.add(
                leg.reach,
                stages,
                **at(stages),
                posture=wished[:-1, index],
                tolerance=tolerance[:-1, index],
                ground=self.knee_ground[:, index],
                excess=self.excess[:, :2],
            )
            program.add(leg.rest, last, **at(last), posture=wished[last, index])
            down = np.flatnonzero(motion.contact[:, index])
            program.add(
                leg.stance,
                down,
                foot[down + 1],
                **at(down),
                omega=self.omega[down],
                force=self.force[down, index],
                axes=self.surface_axes[down, index],
                excess=self.excess[down, 2:],
            )
        up = np.nonzero(~motion.contact)
        program.add(
            legs.swing,
            up[0],
            self.foot[1:][up],
            body=self.body[up[0]],
            omega=self.omega[up[0]],
            foot=self.foot[up],
            foot_velocity=self.foot_velocity[up],
            h=self.step[up[0]],
            tolerance=program.constants(np.full(len(up[0]), weights.SWING_SPEED * unit.speed)),
        )
        size = program.constants(np.full(n, unit.length))
        program.add(legs.spacing, stages, body=self.body[:-1], feet=self.foot[:-1], size=size, excess=self.excess[:, 0])
        landing = motion.touchdown.copy()
        landing[0] = motion.contact[0] & (not motion.starts_at_rest)
        lands = np.nonzero(landing)
        program.add(legs.on_surface, lands[0], foot=self.foot[lands], plane=self.plane[lands])

    def _add_poses(self) -> None:
        """The start, the waypoints and the goal, all as hard constraints."""
        motion, program = self.motion, self.program
        first, last = np.array([0]), motion.intervals
        pose = [0, 1, 2, 9, 10, 11, 12]
        program.add(body.fixed, first, value=self.body[0, pose], target=self.reference[0, pose])
        if motion.starts_at_rest:
            program.add(body.fixed, first, value=self.body[0, 3:9], target=program.constants(np.zeros(6)))
            program.add(body.fixed, first, value=self.foot[0], target=self.reference_foot[0])
        if motion.adrift:
            return  # no force can meet a constraint: the whole-body problem holds the goal alone

        poses = [(motion.knot_of(point), program.constants(point.position), point.rpy) for point in motion.waypoints]
        goal = self.goal[0, : 3 if motion.ends_at_rest else 2]
        for knot, position, rpy in [*poses, (last, goal, motion.goal.rpy)]:
            at = np.array([knot])
            if position.size:
                program.add(body.at_position, at, body=self.body[at], com_body=self.com_body[at], target=position)
            if rpy is not None:
                program.add(body.at_orientation, at, body=self.body[at], target=program.constants(rotations.from_rpy(rpy)))
        if motion.ends_at_rest:
            program.add(body.fixed, np.array([last]), value=self.body[last, 3:9], target=program.constants(np.zeros(6)))
