"""Geared DC motors: torque clamp, voltage limit and friction. Every quantity is at the joint."""

import math
from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array


@dataclass(frozen=True, eq=False)
class Motors:
    """One entry a joint. Methods broadcast over leading axes."""

    clamp: Array  # N·m: the most that may be commanded
    peak: Array  # N·m: the motor's own current limit
    stall: Array  # N·m: where the voltage line meets zero speed, at `voltage`
    free_speed: Array  # rad/s: where it meets zero torque, at `voltage`
    viscous: Array  # N·m·s/rad
    dry: Array  # N·m
    voltage: float  # V, nominal
    strength: Array  # the torque that is delivered, over what the drive believes that it gives
    knee_gain: float  # the factor by which the hardware multiplies the knees' kp and kd
    max_power: float = math.inf  # W that all the motors together may draw from the battery

    @property
    def braking_speed(self) -> Array:
        """The fastest that a load may drive a joint, in rad/s.

        Past `free_speed` the back EMF exceeds the battery's voltage, so the motor brakes whatever it is told. At this
        speed it does so with its peak current.
        """
        return self.free_speed * (1 + self.peak / self.stall)

    def voltage_limits(self, qd: Array, voltage: float | None = None) -> tuple[Array, Array]:
        """stall · (±V/V₀ − q̇/free_speed): the torques that the battery can drive against the back EMF."""
        supply = 1.0 if voltage is None else voltage / self.voltage
        back_emf = qd / self.free_speed
        return self.stall * (-supply - back_emf), self.stall * (supply - back_emf)

    def friction(self, qd: Array) -> Array:
        """The torque lost between the motor and the joint."""
        return self.viscous * qd + self.dry * np.sign(qd)

    def deliver(self, tau_des: Array, qd: Array, voltage: float | None = None) -> Array:
        """The joint torque for a command that has already been clamped."""
        driven = np.clip(tau_des, *self.voltage_limits(qd, voltage))
        return self.strength * np.clip(driven, -self.peak, self.peak) - self.friction(qd)

    def power(self, tau: Array, qd: Array) -> Array:
        """The watts that each motor draws to give its joint `tau`: its work, and the heat in its winding.

        The winding's resistance over the square of the torque constant is `free_speed / stall`.
        """
        driven = (tau + self.friction(qd)) / self.strength
        return driven * qd + driven**2 * self.free_speed / self.stall

    def envelope(self, qd: Array, voltage: float | None = None) -> tuple[Array, Array]:
        """The least and the greatest joint torque that any command can give at this speed."""
        return self.deliver(-self.clamp, qd, voltage), self.deliver(self.clamp, qd, voltage)
