"""The structs that the stages pass to each other. runtime/c/signals.h says what is in each, and who writes it."""

from typing import Any

from capriole_common.conventions import Array
from runtime.loaded_plan import LoadedPlan


class Signals:
    """`c` has the C functions for the selected plan, whose model of the robot includes that plan's payload."""

    def __init__(self, plan: LoadedPlan) -> None:
        library = plan.library
        self.ffi, self.view, self.numbers, self.pointer = library.ffi, library.view, library.numbers, library.pointer
        new = library.ffi.new
        self.robot, self.sensors, self.state = new("robot_t *"), new("sensors_t *"), new("state_t *")
        self.phases, self.reference = new("phases_t *"), new("reference_t *")
        self.command, self.feedback = new("command_t *"), new("feedback_t *")
        self.joints = self.view(self.command.joints)  # the command's rows
        self.own_contact: Array | None = None  # the feet that a user's estimator says are down
        self.select(plan)

    def select(self, plan: LoadedPlan) -> None:
        self.plan, self.c = plan, plan.library.c
        robot, description, units = self.robot, plan.description, plan.description.units
        robot.gravity, robot.mass, robot.friction = description.gravity, description.mass, description.friction
        robot.weight, robot.length, robot.time = units.force, units.length, units.time
        robot.acc_range, robot.yaw_inertia = description.imu_ranges[1], description.inertia[2, 2]
        robot.lower, robot.upper, robot.top_speed, robot.clamp, robot.stall = description.joint_limits.tolist()

    def named(self, *names: str) -> dict[str, Any]:
        """Pointers to these signals, for the fields of the same names in a stage's struct."""
        return {name: getattr(self, name) for name in names}
