"""The robot's runtime and guard behind one `step`, for any simulator or robot of the user's."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from capriole.arguments import checked_estimator, chosen_controller, named_trajectories, real_number, real_numbers
from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError
from capriole_common.overwriting import keeping_inputs
from codegen.build import controller_for
from firmware_bridge.guard.binding import Guard, ffi
from firmware_bridge.messages import TICK_US
from robots.description import robot_from_record
from runtime.interface import Drive, OwnEstimate, Plugins, Policy, Sensors
from runtime.logs.logged_runtime import LoggedRuntime
from trajectories.trajectory import Trajectory


class Controller:
    """Flies `trajectory` with the code that runs on the robot. It has no clock or socket: call `step` every 2 ms.

    It may be a list, for one robot: each is then known by its motion's name. `controller` and `estimator` may be your
    own, as in `capriole.simulate`. `walk=True` permits walking, and any other setting of `--tune` is a keyword too.
    `log` names a log for `capriole replay` and `capriole.read_log`; it appears when the controller is closed, which
    the end of a `with` block does, also after an exception.
    """

    period = 1e-6 * TICK_US  # s

    @keeping_inputs()
    def __init__(
        self,
        trajectory: Trajectory | str | Path | Sequence[Trajectory | str | Path],
        *,
        controller: str | Policy | None = None,
        estimator: OwnEstimate | None = None,
        walk: bool = False,
        log: str | Path | None = None,
        **tune: Any,
    ) -> None:
        plans = named_trajectories(trajectory)
        settings, policy = chosen_controller(controller, None, tune | {"walk": walk})
        plugins = Plugins(checked_estimator(estimator), policy)
        plan = next(iter(plans.values()))
        self._guard = Guard(robot_from_record(plan.meta["robot"]), session=1)
        self._time_us, self._closed = 0, False
        with ExitStack() as files:
            stream = files.enter_context(atomic_write(Path(log))) if log is not None else None
            folders = {name: controller_for(each, settings) for name, each in plans.items()}
            self._logged = LoggedRuntime(
                folders[plan.name],
                settings,
                run_id=1,
                send=self._deliver,
                sink=stream.write if stream else None,
                clock=lambda: self._time_us,
                notes={"source": "external"},
                plans=folders,
                plugins=plugins,
            )
            self._files = files.pop_all()
        self._runtime = self._logged.runtime

    def _deliver(self, channel: str, data: bytes) -> None:
        self._guard.receive(data, self._time_us)

    @property
    def mode(self) -> str:
        """One of "PASSIVE", "STAND_UP", "READY", "EXECUTE", "HOLD", "WALK", "RECOVER" and "DAMP"."""
        return self._runtime.mode.name

    @property
    def fault(self) -> str | None:
        """Why the runtime gave up, if it did. It stays until a "clear"."""
        return self._runtime.fault

    @property
    def notices(self) -> list[str]:
        """What the runtime has had to tell the operator that is no fault, oldest first."""
        return list(self._runtime.notices)

    @property
    def plan_time(self) -> float:
        """How far into the trajectory the runtime is, in seconds. Early and late landings shift it."""
        return self._runtime.plan_time

    def request(self, name: str) -> str | None:
        """Ask to "stand", "walk", "fly", "recover", "stop" or "clear", from the next step.

        "stand" and "fly" may be followed by a motion's name. Returns None, or the reason for refusing.
        """
        self._check_open()
        if not isinstance(name, str):
            raise InputError(f'the request is {name!r:.60}; give words, such as "stand" or "fly"')
        if not self._time_us:
            return "no sensors have come yet; call step first"
        return self._logged.request(name)

    def steer(self, forward: float = 0.0, left: float = 0.0, turn: float = 0.0) -> None:
        """The speeds to walk at, in m/s and rad/s, in the heading's axes. It may be called at any time.

        They count as zero after 0.5 s unless they are renewed, and at once if one of them is not finite.
        """
        self._check_open()
        self._logged.steer(real_number("forward", forward), real_number("left", left), real_number("turn", turn))

    def locate(self, position: ArrayLike, quat_wxyz: ArrayLike, age: float = 0.0) -> None:
        """The pose of the trunk's origin in the terrain's frame, as it was measured `age` seconds ago.

        It may be called at any rate and in any mode. A pose that is not finite, or is over 0.25 s old, is ignored.
        """
        self._check_open()
        values = real_numbers("position", position, 3), real_numbers("quat_wxyz", quat_wxyz, 4)
        self._logged.locate(*values, real_number("age", age))

    def step(self, q: ArrayLike, qd: ArrayLike, quat_wxyz: ArrayLike, gyro: ArrayLike, acc: ArrayLike) -> Drive:
        """Answer one reading with what the guard lets through. `capriole.Sensors` gives the units and the frames.

        A wrong shape or a NaN raises `InputError` and changes nothing.
        """
        self._check_open()
        values = Sensors._make((q, qd, quat_wxyz, gyro, acc)).pack()
        self._logged.tick(self._guard.sense(values, self._time_us))
        drive = self._guard.step(self._time_us)
        self._time_us += TICK_US
        return Drive(*np.frombuffer(ffi().buffer(ffi().addressof(drive)), np.float32).astype(float).reshape(5, 12))

    def close(self) -> None:
        """Finish the log."""
        self._closed = True
        self._files.close()

    def _check_open(self) -> None:
        if self._closed:
            raise InputError("this Controller is closed; make a new one")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
