"""The record of one simulated run, and its file."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from capriole.simulation.plant.physics import Link
from capriole.simulation.plant.scenario import Scenario
from capriole_common.atomic import atomic_write
from capriole_common.conventions import Array
from firmware_bridge.messages import Status
from runtime.settings import Settings


class Strike(NamedTuple):
    time: float
    part: str  # its name in the model
    link: Link


@dataclass(frozen=True, eq=False)
class Truth:
    """What the simulator knows, at 500 Hz from the motion's start, in the world and in a trajectory's conventions."""

    t: Array  # N + 1, from zero
    q: Array
    v: Array
    tau: Array  # N × 12: the mean over each tick
    force: Array  # N × 4 × 3
    started: bool
    strike: Strike | None  # the first touch of the ground by something other than a foot
    guard_faults: int
    ground_shift: float  # m that the floor did move
    ground_rise: float = 0.0  # m by which a tilt or a step leaves the robot's last footing higher than planned
    terrain_heading: float | None = None  # rad in the world, if the robot was told where it is on its terrain

    @property
    def contact(self) -> Array:
        return np.asarray(self.force.any(axis=2))


@dataclass(frozen=True)
class Verdict:
    failures: list[str]  # in words; none for a success
    yaw_error_deg: float  # about the vertical
    tilt_error_deg: float
    attitude_error_deg: float  # the two together
    position_error_m: float  # horizontal
    anchor: tuple[float, float, float]  # x, y and yaw (rad) of the plan's frame in the world
    landing_attitude_error_deg: float | None = None  # from the plan's pose, at the last landing, if there was one
    landing_position_error_m: float | None = None
    struck_link: Link | None = None  # the first to touch the ground, other than with a foot


@dataclass(frozen=True, eq=False)
class Run:
    """One simulated run. Its arrays are the ground truth, at 500 Hz from the motion's start."""

    scenario: Scenario
    settings: Settings
    truth: Truth
    verdict: Verdict
    fault: str | None  # the runtime's
    touchdowns: list[dict[str, Any]]  # leg, and the planned and the detected time
    statuses: list[Status]  # one for each tick that the runtime answered, from the motion's start
    deadline_misses: int | None = None  # in real time only
    own_controller: bool = False  # a user's flew it
    plant: dict[str, Any] = field(default_factory=dict)  # as `World.plant_record`
    robot: dict[str, Any] = field(default_factory=dict)  # the plan's record of it

    @property
    def success(self) -> bool:
        return not self.verdict.failures

    @property
    def failures(self) -> list[str]:
        """In words; empty for a success."""
        return self.verdict.failures

    @property
    def t(self) -> Array:
        """N + 1 times, in seconds."""
        return self.truth.t

    @property
    def q(self) -> Array:
        """N + 1 × 19, as in a trajectory."""
        return self.truth.q

    @property
    def v(self) -> Array:
        """N + 1 × 18."""
        return self.truth.v

    @property
    def tau(self) -> Array:
        """N × 12: the motors' mean torque over each tick."""
        return self.truth.tau

    @property
    def force(self) -> Array:
        """N × 4 × 3: of the ground on the feet."""
        return self.truth.force

    @property
    def solve_us(self) -> Array:
        return np.array([status.solve_us for status in self.statuses if status.solve_us])

    def summary(self) -> dict[str, Any]:
        """As JSON values."""
        solves = self.solve_us
        percentiles = dict(zip(("median", "p99", "worst"), (50, 99, 100), strict=True))
        return {
            "success": self.success,
            **asdict(self.verdict),
            "fault": self.fault,
            "touchdowns": self.touchdowns,
            "ground_shift_m": self.truth.ground_shift,
            "peak_torque": float(np.abs(self.truth.tau).max()),
            "solves": solves.size,
            "solve_us": {name: float(np.percentile(solves, p)) for name, p in percentiles.items() if solves.size},
            "deadline_misses": self.deadline_misses,
            "controller": "own" if self.own_controller else self.settings.controller,
            "solver": self.settings.solver,
            "scenario": asdict(self.scenario),
            **self.plant,
        }

    def __repr__(self) -> str:
        outcome = "succeeded" if self.success else f"failed ({self.failures[0]})"
        error = f"{self.verdict.attitude_error_deg:.1f}° and {100 * self.verdict.position_error_m:.1f} cm"
        return f"<Run: {outcome} in simulation, {error} from the goal>"

    def __str__(self) -> str:
        verdict, summary = self.verdict, self.summary()
        lines = ["Succeeded in simulation" if self.success else "Failed in simulation: " + "; ".join(self.failures)]
        if self.plant:
            lines.append(f"  plant      {self.plant['plant']}")
        if self.truth.started:
            lines.append(
                f"  error      yaw {verdict.yaw_error_deg:.1f}°, tilt {verdict.tilt_error_deg:.1f}°, "
                f"position {100 * verdict.position_error_m:.1f} cm at the end"
            )
        if (angle := verdict.landing_attitude_error_deg) is not None:
            distance = 100 * summary["landing_position_error_m"]
            lines.append(f"             attitude {angle:.1f}°, position {distance:.1f} cm at the last touchdown")
        if offsets := [1e3 * (event["detected"] - event["planned"]) for event in self.touchdowns]:
            lines.append(
                f"  touchdowns {len(offsets)}, from {min(offsets):+.0f} to {max(offsets):+.0f} ms off the plan"
            )
        if times := summary["solve_us"]:
            lines.append(
                f"  solves     {summary['solves']}, median {times['median']:.0f} µs, p99 {times['p99']:.0f} µs"
            )
        if self.deadline_misses is not None:
            lines.append(f"  deadlines  {self.deadline_misses} missed")
        if abs(self.truth.ground_shift - self.scenario.landing_height) > 1e-6:
            lines.append(f"  floor      moved only {self.truth.ground_shift:+.3f} m: no flight gave it more room")
        return "\n".join(lines)

    def save(self, path: str | Path) -> None:
        """docs/simulation.md lists the arrays."""
        truth, statuses = self.truth, self.statuses
        start_us = statuses[0].time_us if statuses else 0
        with atomic_write(Path(path)) as stream:
            np.savez_compressed(
                stream,
                meta=json.dumps({"kind": "simulated run", **self.summary()}),
                robot=json.dumps(self.robot),
                **{name: getattr(truth, name) for name in ("t", "q", "v", "tau", "force", "contact")},
                tick_t=np.array([1e-6 * (status.time_us - start_us) for status in statuses]),
                plan_time=np.array([status.plan_time for status in statuses]),
                estimate=np.array([status.estimate for status in statuses]).reshape(-1, 10),
                solve_us=np.array([status.solve_us for status in statuses]),
            )
