"""Calibrate: read the logs, fit the IMU's age and then all else, and test the result on what was left out."""

from collections.abc import Sequence
from dataclasses import fields
from numbers import Real
from pathlib import Path

import numpy as np

from capriole.calibration.causes import Comparison
from capriole.calibration.equations import KINDS, Dynamics, Equations
from capriole.calibration.imu_age import fit_age
from capriole.calibration.least_squares import BLOCK, Gaussian, physical, weighted
from capriole.calibration.quantities import UNDETERMINED, Quantity, keep_undetermined, quantities_of
from capriole.calibration.result import Calibration, Value
from capriole.calibration.robot_file import robot_settings
from capriole.calibration.samples import TIMING_FLOOR, Samples, samples_of
from capriole.calibration.unknowns import unknowns_of
from capriole.calibration.zeros import stance_equations
from capriole.log_files.arrays import read_log
from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from robots.description import robot_from_record
from robots.robot import Robot

_HELD_OUT = 5  # one block of windows in this many is not fitted
_ROUNDS = 5
_SCALES = 0.003  # of the weighed mass: its standard deviation
_LEVERAGE = 0.01  # belts and play let a leg bend more than its encoders say, which changes its force by this share
_AGE_PRIOR = 0.005  # s
_ADVICE = "fly the built-in motion `calibration`, and give its log"


def calibrate(logs: Sequence[str | Path] | str | Path, mass: float | None = None) -> Calibration:
    """Fit the robot that flew these logs, starting from the description that the first was planned for.

    `mass` is what the robot weighed, in kg, with all that it carried. Without it the motors' strength is kept, since
    a log cannot tell a heavy robot from a weak one. Raises `InputError` if the logs have nothing to fit.
    """
    paths = [Path(log) for log in ([logs] if isinstance(logs, str | Path) else logs)]
    robot, flights, felt = _read(list({path.resolve(): path for path in paths}.values()))
    if mass is not None and not (isinstance(mass, Real) and robot.mass / 2 <= mass <= 2 * robot.mass):
        raise InputError(f"the mass is {mass!r:.40}; give it in kg, near the description's {robot.mass:.1f}")
    unknowns, described_age = unknowns_of(robot), robot.imu.lag - robot.encoder_lag
    quantities, origin = quantities_of(robot, unknowns), np.eye(unknowns.size)[0]
    age, age_deviation = fit_age(robot, flights, described_age)
    if age_kept := age_deviation > UNDETERMINED * _AGE_PRIOR:
        age, age_deviation = described_age, _AGE_PRIOR
    weighed = quantities["strength"].held() if mass is None else (quantities["mass"].above / mass - origin) / _SCALES

    dynamics = [Dynamics(robot, unknowns, samples, age) for samples in flights]
    x, equations = origin, _joined(dynamics, origin)
    before, (fitted, held_out) = equations, _split(equations)
    if not held_out.any() or not fitted.any():
        cause = next((samples.spoilt for samples in flights if samples.spoilt), f"it is too short; {_ADVICE}")
        raise InputError(f"{paths[0]}: too little of the flight can be fitted: {cause}")
    stances = stance_equations(robot, unknowns, flights)
    errors = np.zeros(fitted.shape)  # the description's errors would be taken for noise
    for _ in range(_ROUNDS):
        prior = Gaussian.widened(x, unknowns.loose).given(weighed)
        belief = prior.given(stances).given(weighted(robot, equations, fitted, errors))
        x = physical(belief, unknowns)
        equations = _joined(dynamics, x)
        errors = (equations.model - equations.motors) @ x
    narrowed, kept = keep_undetermined(quantities, prior, belief)
    x = physical(narrowed, unknowns)
    equations = _joined(dynamics, x)

    values = _values(quantities, belief, x, kept, mass is not None)
    label = "IMU's age beyond the encoders'"
    values["imu_age"] = Value(label, "ms", 1e3 * described_age, 1e3 * age, 1e3 * age_deviation, not age_kept)
    # The robot's file has no place for the small flaws, so they get no credit here.
    filed = x * ~unknowns.flaws
    comparison = Comparison(
        t=equations.t,
        commanded=np.where(equations.holds, equations.motors @ filed, np.nan),
        fitted=np.where(equations.holds, equations.model @ filed, np.nan),
        miss_before=np.where(before.holds, (before.model - before.motors) @ origin, np.nan),
        held_out=np.asarray(held_out.any(axis=1)),
        kinds=KINDS,
        felt=felt,
    )
    settings = robot_settings(robot, unknowns, x, age)
    return Calibration(robot, [str(path) for path in paths], mass, values, comparison, settings)


def _values(
    quantities: dict[str, Quantity], belief: Gaussian, x: Array, kept: set[str], weighed: bool
) -> dict[str, Value]:
    """Each deviation is that of the whole fit, before any value was kept, with what the method leaves out on top."""
    origin, values = np.eye(len(x))[0], {}
    scale = "strength" if weighed else "mass"
    floors = {"joint_lag": 1e3 * TIMING_FLOOR, scale: _LEVERAGE * quantities[scale].at(x)}
    for name, quantity in quantities.items():
        known = Gaussian.prior(len(x)) if name == "strength" and not weighed else belief
        deviation = float(np.hypot(known.deviation(quantity.slope(x)), floors.get(name, 0)))
        fitted = quantity.at(origin if name in kept else x)
        values[name] = Value(quantity.label, quantity.unit, quantity.at(origin), fitted, deviation, name not in kept)
    return values


def _read(paths: list[Path]) -> tuple[Robot, list[Samples], float]:
    """Also what the accelerometer reads while the robot stands up and waits, over gravity."""
    if not paths:
        raise InputError(f"no log to calibrate from; {_ADVICE}")
    robot: Robot | None = None
    flights: list[Samples] = []
    felt: list[float] = []
    for path in paths:
        count, fault, log = len(flights), None, read_log(path)
        if gravity := log.trajectory.gravity:
            waiting = np.isin(log.sensors.t, log.status.t[np.isin(log.status.mode, ("STAND_UP", "READY"))])
            felt += (np.linalg.norm(log.sensors.acc[waiting], axis=1) / gravity).tolist()
        for flight in log.flights():
            flown = robot_from_record(flight.trajectory.meta["robot"], str(path))
            robot = robot or flown
            if (flown.urdf, flown.payload) != (robot.urdf, robot.payload):
                raise InputError(
                    f'{path}: "{flown.name}" flew this, with another description or payload than "{robot.name}" in '
                    f"{paths[0]}; give logs of one robot that carries the same load"
                )
            if fault := next((event["fault"] for event in flight.events if event.get("fault")), None):
                warn(f"{path}: a flight ended in a fault ({fault}); only what came well before it is fitted")
            if samples := samples_of(flight, robot):
                flights.append(samples)
        if len(flights) == count and fault:
            raise InputError(f"{path}: the flight ended too soon to fit ({fault}); mend that, and fly again")
        if len(flights) == count:
            raise InputError(f"{path}: no motion was flown in this log for long enough to fit; {_ADVICE}")
    assert robot is not None
    return robot, flights, float(np.nanmedian(felt or [1.0]))


def _joined(dynamics: list[Dynamics], x: Array) -> Equations:
    """Of all flights, one after another in time."""
    parts = [flight.equations(x) for flight in dynamics]
    joined = {field.name: np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Equations)}
    starts = np.cumsum([0, *(part.t[-1] + part.t[0] for part in parts[:-1])])
    return Equations(**joined | {"t": joined["t"] + np.repeat(starts, [len(part.t) for part in parts])})


def _split(equations: Equations) -> tuple[Array, Array]:
    """Which equations are fitted, and which are held out. No tick is in both, so a window between them is neither."""
    distance = abs(np.arange(len(equations.t))[:, None] % (_HELD_OUT * BLOCK) - 1.5 * BLOCK)
    return equations.holds & (distance > BLOCK / 2), equations.holds & (distance < BLOCK / 2)
