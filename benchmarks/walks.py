"""Trials of a simulated robot that is steered. The benchmarks and the tests share them."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from capriole.driving.session import TICK, Session
from capriole.simulation.plant.model import build_model
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from capriole_common.conventions import Array
from robots.terrain import Terrain, Tile
from runtime.modes import Mode
from runtime.reference.steering import STILL, Velocity
from runtime.settings import Settings

SETTINGS = Settings(solver="condensed", walk=True)
SLOWEST, FASTEST = (-0.6, -0.5, -1.5), (1.5, 0.5, 1.5)
AMBLE = (0.5, 0.0, 0.0)
START = 0.5  # m ahead, where the ground changes


class Walk:
    """A robot that has stood up and is in WALK. `folder` is the controller of the world's plan."""

    def __init__(self, world: World, folder: Path, scenario: Scenario) -> None:
        self.session = session = Session(world, {"trick": folder}, SETTINGS, scenario, say=lambda _: None)
        self.struck: set[str] = set()  # the parts, other than feet, that have touched the ground
        self._velocities: deque[tuple[float, float, float]] = deque(maxlen=round(3 / TICK))
        self.run(session.walk())

    def run(self, task: Iterator[None]) -> bool:
        """Whether it is still up at the end."""
        session, plant = self.session, self.session.robot.plant
        for _ in task:
            session.step()
            if part := plant.struck:
                self.struck.add(part)
            assert not any("lifted" in notice for notice in session.runtime.notices[-1:]), "it was taken for a lift"
            if session.falls or "trunk" in self.struck:
                return False
            (w, x, y, z), (dx, dy, _, _, _, turn) = plant.data.qpos[3:7].tolist(), plant.data.qvel[:6].tolist()
            facing = complex(1 - 2 * (y * y + z * z), 2 * (w * z + x * y))
            velocity = complex(dx, dy) * abs(facing) / facing
            self._velocities.append((velocity.real, velocity.imag, turn))
        return not session.refusals

    def go(self, velocity: Velocity, seconds: float) -> bool:
        self.session.steering = velocity
        return self.run(self.session.wait(seconds))

    def errors(self, seconds: float) -> Array:
        """Of the true velocity and turning rate, each averaged over a stride: their RMS in these last seconds."""
        ticks = round(self.session.runtime.signals.plan.description.gait.period / TICK)
        sums = (np.array(self._velocities)[-round(seconds / TICK) :] - self.session.steering).cumsum(axis=0)
        squares = (((sums[ticks:] - sums[:-ticks]) / ticks) ** 2).mean(axis=0)
        return np.sqrt([squares[:2].sum(), squares[2]])

    @property
    def position(self) -> Array:
        return self.session.robot.plant.state()[0][:3]


def follow(walk: Walk, random: np.random.Generator, commands: int) -> list[Array]:
    """The errors in the last 2 s of each command's 5, for as long as it stays up."""
    errors: list[Array] = []
    while len(errors) < commands and walk.go(tuple(random.uniform(SLOWEST, FASTEST).tolist()), 5):
        errors.append(walk.errors(2))
    return errors


def fly_from_a_walk(walk: Walk, moment: float) -> float | None:
    """The seconds from the request to the start, if it lands on its feet alone and walks on at 1 m/s."""
    session, started = walk.session, list[float]()

    def watched() -> Iterator[None]:
        asked = session.time
        for _ in session.fly("trick"):
            if not started and session.runtime.mode is Mode.EXECUTE:
                started.append(session.time - asked)
            yield

    done = walk.go((1, 0, 0), 1.2 + moment) and walk.run(watched()) and walk.go((1, 0, 0), 2)
    return started[0] if done and not walk.struck and walk.errors(0.6)[0] < 0.3 else None


def survives_shove(walk: Walk, velocity: Velocity, moment: float, speed: float) -> bool:
    """On its feet alone."""
    up = walk.go(velocity, 0.7 + moment) and walk.run(walk.session.push(speed)) and walk.go(velocity, 2)
    return up and not walk.struck


def with_step(scenario: Scenario, rise: float, place: float) -> Scenario:
    """`place` is from 0 to 1, over the length of the stride that meets it."""
    return replace(scenario, heading_deg=0, unseen_step_m=rise, unseen_step_at_m=START + 0.3 * place)


def with_slope(world: World, degrees: float) -> World:
    slope = math.tan(math.radians(degrees))
    terrain = Terrain((Tile((START, 8), (-5, 5), -START * slope, (slope, 0)),))
    return replace(world, terrain=terrain, model=build_model(world.robot, terrain, world.plan.gravity))


def crosses(walk: Walk, velocity: Velocity = AMBLE) -> bool:
    """It gets a metre past `START` within 6 s, and comes to rest there."""
    while walk.position[0] < START + 1:
        if walk.session.time > 7 or not walk.go(velocity, 0.1):
            return False
    return walk.go(STILL, 1)
