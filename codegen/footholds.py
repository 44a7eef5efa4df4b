"""What the ground is like under each foot of a reference."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from codegen.reference import MIDDLE, Reference
from robots.robot import Robot
from robots.terrain import Terrain

_RADII = np.array([0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3])  # leg lengths, at which the ground is probed
_ROUGH = 0.025  # leg lengths off the foothold's plane
_BRAKING_TIME = 3.5  # in the robot's units: it halts in the distance that it would have covered in this time


@dataclass(frozen=True)
class Footholds:
    """One row an interval, one column a leg. A swinging foot has the values of its next foothold."""

    normal: Array
    friction: Array  # infinite unless the ground gives its own
    room: Array  # m: how far the foot may miss and still stand on the same plane; infinite in the open


def room_to_brake(robot: Robot, terrain: Terrain, reference: Reference) -> Array:
    """For each interval, whether the ground is level for as far as the blind trot would go before it halted."""
    place = reference.q[:, MIDDLE, :2]
    velocity = np.gradient(place, reference.times[:-1], axis=0) if len(place) > 1 else 0 * place
    way, reach = velocity * _BRAKING_TIME * robot.units.time, robot.leg_length
    distance = np.linalg.norm(way, axis=1, keepdims=True)
    forward = way / np.maximum(distance, 1e-9)
    along = (np.linspace(0, 1, 80)[:, None, None] * (distance + 2 * reach) - reach) * forward
    probes = place + along + np.array([-0.6, 0, 0.6])[:, None, None, None] * reach * forward[:, ::-1] * [-1, 1]
    rough = terrain.is_gap(probes) | (
        np.abs(terrain.height(probes) - terrain.height(place)) > _ROUGH * robot.leg_length
    )
    return ~rough.any(axis=(0, 1))


def survey(robot: Robot, terrain: Terrain, reference: Reference, feet: Array) -> Footholds:
    """`feet` is where they are in each interval."""
    count = len(reference)
    coming = np.where(reference.contact, np.arange(count)[:, None], count - 1)
    holds = feet[np.minimum.accumulate(coming[::-1])[::-1], np.arange(4)]
    touching = holds - robot.foot_radius * terrain.normal(holds)
    normal, height = terrain.normal(touching), terrain.height(touching)

    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    room = np.full((count, 4), np.inf)
    for radius in _RADII[::-1] * robot.leg_length:
        offsets = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        probes = touching[:, :, None, :2] + offsets
        plane = height[..., None] - (normal[..., :2] / normal[..., 2:]) @ offsets.T
        rough = terrain.is_gap(probes) | (np.abs(terrain.height(probes) - plane) > _ROUGH * robot.leg_length)
        room[rough.any(axis=-1)] = radius
    return Footholds(normal, terrain.friction(touching, np.inf), room)
