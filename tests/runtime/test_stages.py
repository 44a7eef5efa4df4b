"""Each stage alone, on signals that the test writes."""

import numpy as np
import pytest

from capriole_common import rotations
from codegen.build import controller_for
from firmware_bridge.messages import KP, Q_DES, TAU_FF
from runtime.contact.contact import EARLY, LATE, STANCE, SWING, Contact
from runtime.control.mpc import CentroidalMpc
from runtime.control.tracker import Tracker
from runtime.description import Schedule
from runtime.estimation.estimator import Estimator
from runtime.interface import Plugins
from runtime.loaded_plan import LoadedPlan
from runtime.pipeline import Pipeline
from runtime.reference.reference import Reference
from runtime.settings import Settings
from runtime.signals import Signals
from trajectories.file import load

DT, SETTINGS = 0.002, Settings(solver="condensed")
SIGNALS = ("robot", "sensors", "state", "phases", "reference", "command", "feedback")


@pytest.fixture(scope="module")
def twist(planned):
    return load(planned("twist"))


@pytest.fixture(scope="module")
def plan(twist):
    return LoadedPlan(controller_for(twist, SETTINGS), SETTINGS)


@pytest.fixture
def signals(plan):
    """Of a robot that stands still in the plan's first pose."""
    return standing(Signals(plan))


def standing(signals):
    start = signals.plan.description.start
    signals.sensors[0] = {"q": start[7:].tolist(), "quat_wxyz": [1, 0, 0, 0], "acc": [0, 0, 9.81]}
    put(signals, start)
    return signals


def put(signals, q, velocity=(0, 0, 0)):
    signals.c.capriole_replace_state(signals.state, signals.state, q.tolist(), [*velocity, *[0] * 15])


class Schedules:
    """In the contact stage's place."""

    def start(self, schedule, step_timing):
        self.last = schedule


def test_estimation_stays_put_on_standing_feet_and_falls_freely_without_them(signals):
    estimator, start = Estimator(signals), signals.plan.description.start
    estimator.input.contact_weight, estimator.input.normal = [1] * 4, [0, 0, 1] * 4
    for _ in range(100):
        estimator.update(DT)
    assert list(signals.state.q) == pytest.approx(start, abs=1e-3)

    estimator.input.contact_weight, estimator.input.airborne, signals.sensors.acc = [0] * 4, True, [0, 0, 0]
    for _ in range(100):
        estimator.update(DT)
    assert list(signals.state.velocity) == pytest.approx([0, 0, -9.81 * 100 * DT], abs=0.05)


def test_contact_lifts_the_legs_on_time_and_lands_the_one_whose_knee_is_struck(signals):
    contact, start = Contact(signals, SETTINGS), signals.plan.description.start
    signals.feedback.phase_rate, signals.reference.now.normal = 1.0, [0, 0, 1] * 4
    contact.start(Schedule.of([0, 0.1, 0.3, 0.5], [[True] * 4, [False] * 4, [True] * 4]), step_timing=False)
    put(signals, start, velocity=(0, 0, -1.5))
    for _ in range(140):
        contact.update(DT, lead=0.0)
    assert (list(signals.phases.phase), signals.phases.next_landing) == ([SWING] * 4, 0.3)

    lever = signals.state.body.jacobian[0][2][2]
    signals.sensors.qd[2] = signals.state.newest.qd[2] = 1.5 / lever  # the foot stops
    contact.update(DT, lead=0.0)
    assert list(signals.phases.phase) == [EARLY, SWING, SWING, SWING]
    assert [(event.leg, event.planned) for event in contact.touchdowns] == [(0, 0.3)]
    for _ in range(10):
        contact.update(DT, lead=0.0)
    assert list(signals.phases.phase) == [STANCE, LATE, LATE, LATE]


def test_the_reference_is_the_plan_at_the_clocks_time(signals, twist):
    reference = Reference(signals, Schedules(), SETTINGS, print)
    reference.follow_plan(step_timing=False)
    signals.feedback.phase_rate, knot = 1.0, len(twist.t) // 2
    signals.phases.clock, signals.state.q = twist.t[knot], twist.q[knot].tolist()
    reference.update()
    assert [*signals.reference.now.pose, *signals.reference.now.q] == pytest.approx(twist.q[knot], abs=2e-3)

    # In the air, it turns with a robot that is off its heading.
    turned = rotations.multiply(rotations.from_rpy([0, 0, 0.5]), twist.q[knot, 3:7])
    signals.state.q[3:7], signals.state.airborne = turned.tolist(), True
    reference.update()
    assert list(signals.reference.now.pose)[3:] == pytest.approx(turned, abs=0.02)


def test_the_trot_writes_the_same_reference_and_moves_it_the_way_that_it_is_steered(signals):
    schedules = Schedules()
    reference, phases = Reference(signals, schedules, SETTINGS, print), signals.phases
    signals.feedback.phase_rate, phases.dt, phases.phase = 1.0, DT, [STANCE] * 4
    reference.follow_trot()
    assert not schedules.last.period
    for _ in range(50):
        reference.trot.steer((0.0, 0.3, 0.0), DT)
        reference.update()
    forward, left, _ = signals.reference.now.twist[0:3]
    assert schedules.last.period and left > 0.03 and abs(forward) < 1e-3


def test_control_pushes_harder_when_the_trunk_sinks(signals):
    def knee_torques(sinking):
        library = signals.plan.library
        signals.reference[0] = {"now": library.segments.power[0], "ahead": library.segments.power[0]}
        signals.reference.tables, signals.reference.axes = library.plan_tables[0], np.eye(3).tolist()
        signals.phases[0] = {"dt": DT, "phase": [STANCE] * 4, "stance_start": [-np.inf] * 4}
        put(signals, signals.plan.description.start, velocity=(0, 0, -sinking))
        tracker = Tracker(signals, SETTINGS)
        mpc = CentroidalMpc(signals, tracker, signals.plan, SETTINGS)
        tracker.restart()
        mpc.reset()
        tracker.update()
        mpc.command(late=False)
        assert not mpc.fallbacks and signals.joints[KP].all()
        assert signals.joints[Q_DES] == pytest.approx(signals.plan.description.start[7:])
        return np.abs(signals.joints[TAU_FF, 2::3])

    assert (knee_torques(0.2) > knee_torques(0.0) + 0.2).all()


@pytest.mark.parametrize(
    ("stage", "outputs"),
    [
        (lambda pipeline: pipeline.estimator.update(DT), {"state"}),
        (lambda pipeline: pipeline.contact.update(DT, 0.004), {"phases"}),
        (lambda pipeline: pipeline.reference.update(), {"reference"}),
        (lambda pipeline: (pipeline.tracker.update(), pipeline.controller.command(False)), {"command", "feedback"}),
    ],
    ids=["estimation", "contact", "reference", "control"],
)
def test_a_stage_writes_no_signal_but_its_own(plan, stage, outputs):
    pipeline = Pipeline([plan], SETTINGS, Plugins(), print)
    signals = standing(pipeline.signals)
    memory = {name: signals.ffi.buffer(getattr(signals, name)) for name in SIGNALS}
    pipeline.estimate(signals.numbers(signals.sensors), DT)
    pipeline.detect_contact(DT, 0.002, advance=True)
    pipeline.command(late=False)
    signals.sensors.q[0], signals.state.q[0], signals.phases.clock = 0.1, 0.01, 0.1
    before = {name: data[:] for name, data in memory.items()}
    stage(pipeline)
    assert {name for name in SIGNALS if memory[name][:] != before[name]} == outputs
