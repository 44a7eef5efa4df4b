"""Which variables the centroidal problem has, and which terms act on them at which knots."""

from types import SimpleNamespace

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.centroidal import body, ellipsoid, legs, weights
from offline.centroidal.leg_shape import leg_shape
from offline.centroidal.program import Program
from offline.constraints import limits
from offline.guess.from_motion import posture
from offline.motion.motion import STEP, Motion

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
        self.goal, self.price = program.parameters(1, 3), program.parameters(*self.excess.shape)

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
        program.add(body.held, np.arange(n), following=step[1:], value=np.where(ends, chosen, step[:-1]))
        for phase, end in zip(motion.phases, motion.phase_ends, strict=True):
            first = np.array([end - phase.knots])
            if phase.span:
                program.lower[step[first]], program.upper[step[first]] = STEP * np.array(phase.span) / phase.knots
            else:
                program.add(body.fixed, first, value=step[first], target=program.constants(np.array([STEP])))
        program.add(body.duration, np.arange(n), h=step[:-1])
        return step

    def _add_body(self) -> None:
        motion, program, unit = self.motion, self.program, self.motion.robot.units
        knots, stages = np.arange(motion.intervals + 1), np.arange(motion.intervals)
        for standing in range(5):
            at = np.flatnonzero(motion.contact.sum(axis=1) == standing)
            down = motion.contact[at]
            program.add(
                body.dynamics,
                at,
                unit,
                following=self.body[at + 1],
                body=self.body[at],
                omega=self.omega[at],
                feet=self.foot[at][down],
                forces=self.force[at][down],
                h=self.step[at],
                gravity=program.repeated(at, motion.gravity),
                shape=self.shape[at],
                legs=self.leg_momentum[at],
                impact=self.impact[at + 1],
            )
        if motion.ellipsoid:
            program.add(ellipsoid.follow, stages, shape=self.shape, reference=self.inertia)
        path, turn = weights.GUIDED if motion.guide else weights.SEEDED
        program.add(
            body.near_seed,
            knots,
            body=self.body,
            seed=self.seed,
            tolerance=program.repeated(knots, [path * unit.length, turn]),
        )
        references = {"reference": self.reference, "reference_feet": self.reference_foot}
        program.add(body.agreement, knots, unit, body=self.body, feet=self.foot, weight=self.agree, **references)
        program.add(
            body.trunk_clearance,
            stages,
            unit,
            **self._trunk(stages),
            corners=program.repeated(stages, motion.robot.trunk_corners[::2]),
            ground=self.trunk_ground,
            excess=self.excess[:, 1],
        )
        elastic = self.excess >= 0
        program.lower[self.excess[elastic]] = 0
        program.add(body.violation, np.nonzero(elastic)[0], excess=self.excess[elastic], price=self.price[elastic])

    def _trunk(self, knots: Array) -> dict[str, Array]:
        return {"body": self.body[knots], "com_body": self.com_body[knots]}

    def _add_legs(self) -> None:
        motion, program, unit = self.motion, self.program, self.motion.robot.units
        stages = np.arange(motion.intervals)
        for leg in range(4):
            shape, foot, down = leg_shape(motion, leg), self.foot[:, leg], np.flatnonzero(motion.contact[:, leg])
            ground, excess = self.knee_ground[:, leg], self.excess[:, :2]
            program.add(legs.reach, stages, shape, **self._trunk(stages), foot=foot[:-1], ground=ground, excess=excess)
            pushing = {"foot": foot[down], "force": self.force[down, leg], "excess": self.excess[down, 3:]}
            program.add(legs.motors, down, shape, **self._trunk(down), omega=self.omega[down], **pushing)

        tolerance = np.where(motion.touchdown, weights.LANDING_POSTURE, weights.POSTURE)
        tolerance[-1] = weights.FINAL_POSTURE
        wishes = {
            "wished_body": program.constants(posture(motion)),
            "tolerance": program.constants(tolerance * unit.length),
        }
        knots = np.nonzero(tolerance)[0]
        program.add(legs.posture, knots, **self._trunk(knots), foot=self.foot, **wishes)
        program.add(legs.spacing, stages, unit, body=self.body[:-1], feet=self.foot[:-1], excess=self.excess[:, 0])

        at = np.nonzero(motion.contact)
        program.add(
            legs.stance,
            at[0],
            SimpleNamespace(slope=limits.facet_slope(motion), least_force=limits.least_force(motion)),
            following=self.foot[1:][at],
            foot=self.foot[at],
            force=self.force[at],
            axes=self.surface_axes[at],
            excess=self.excess[at[0], 2],
        )
        at = np.nonzero(~motion.contact)
        program.add(
            legs.swing,
            at[0],
            unit,
            following=self.foot[1:][at],
            body=self.body[at[0]],
            omega=self.omega[at[0]],
            foot=self.foot[at],
            foot_velocity=self.foot_velocity[at],
            h=self.step[at[0]],
        )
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
                program.add(body.at_position, at, **self._trunk(at), target=position)
            if rpy is not None:
                program.add(
                    body.at_orientation, at, body=self.body[at], target=program.constants(rotations.from_rpy(rpy))
                )
        if motion.ends_at_rest:
            program.add(body.fixed, np.array([last]), value=self.body[last, 3:9], target=program.constants(np.zeros(6)))
