"""The guard on a bench, and a small jump to tell it of."""

import numpy as np

from firmware_bridge.guard.binding import Guard, ffi
from firmware_bridge.messages import (
    KP,
    Q_DES,
    Q_LAND,
    QD_DES,
    TAU_FF,
    TICK_US,
    Command,
    GuardState,
    Request,
    Sensors,
    pack_jump,
)

SESSION, RUN = 1234, 77
LANDING_POSE = np.tile([0.1, -0.9, 1.7], 4)


class Bench:
    """The guard, with legs that stay where they are put."""

    def __init__(self, library, robot, session=SESSION):
        self.guard, self.library = Guard(robot, session), library
        self.q, self.qd = robot.stand.copy(), np.zeros(12)
        self.now, self.sequence = 1_000_000, 0
        self.joints = np.zeros((6, 12))
        self.joints[TAU_FF], self.joints[Q_DES], self.joints[Q_LAND] = 1.0, robot.stand, LANDING_POSE

    def command(self, request=Request.DRIVE, **changes):
        self.sequence += 1
        return Command(SESSION, RUN, self.sequence, self.now, request, False, self.joints)._replace(**changes).encode()

    def tick(self, *messages):
        """Returns the verdicts' names, and leaves the output in `drive`."""
        self.now += TICK_US
        self.sensors = Sensors.decode(self.guard.sense(np.r_[self.q, self.qd, 1, np.zeros(9)], self.now))
        names = ffi().typeof("guard_verdict").elements
        verdicts = [names[self.guard.receive(data, self.now)].removeprefix("GUARD_") for data in messages]
        output = self.guard.step(self.now)
        self.drive = np.array([list(getattr(output, name)) for name in ("tau_ff", "q_des", "qd_des", "kp", "kd")])
        return verdicts

    def wait(self, seconds):
        for _ in range(round(seconds * 1e6 / TICK_US)):
            self.tick()

    @property
    def torque(self):
        tau_ff, q_des, qd_des, kp, kd = self.drive
        return tau_ff + kp * (q_des - self.q) + kd * (qd_des - self.qd)

    @property
    def is_damping(self):
        return self.guard.state is GuardState.DAMPING and not self.drive[[TAU_FF, QD_DES, KP]].any()


def jump(bench, clock, first_knot, touchdown=0.2, **changes):
    """Knot k has a torque of k / 8, and the jump is committed from 0.1 s, lands at 0.2 s and is over at 0.3 s."""
    knots = np.zeros((4, 3, 12))
    knots[:, 0], knots[:, 1] = (first_knot + np.arange(4))[:, None] / 8, bench.q
    fields = {"session": SESSION, "run": RUN, "sequence": bench.sequence, "time": bench.now, "plan": 1} | changes
    times = clock, 0.1, touchdown, touchdown + 0.1
    return pack_jump(*fields.values(), first_knot, *times, 30, 1, knots=knots.astype(">f4").tobytes())


def told_the_plan(bench, clock, knots=range(8, 32, 4)):
    for first in knots:
        assert bench.tick(bench.command(), jump(bench, clock, first)) == ["ACCEPTED", "ACCEPTED"]
