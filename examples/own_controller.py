"""Set a controller and an estimator of your own against Capriole's, in the same random scenarios.

A learned policy fits in the same way.
"""

import numpy as np

import capriole

trajectory = capriole.plan("twist")


def playback(sensors: capriole.Sensors, time: float) -> capriole.Drive:
    """The plan's torques, with joint PD on its angles. The estimate says which legs stand, and those are stiffer."""
    knot = min(int(np.searchsorted(trajectory.t, time, "right")), len(trajectory.tau)) - 1
    kp = np.where(np.repeat(sensors.state.contact, 3), 60, 40)
    return capriole.Drive(trajectory.tau[knot], trajectory.q[knot + 1, 7:], trajectory.v[knot, 6:], kp=kp, kd=2)


def unfiltered(sensors: capriole.Sensors) -> capriole.State:
    """Capriole's estimate of the trunk's pose and velocity, with all else straight from the sensors."""
    q, v, contact = sensors.state
    return capriole.State(np.append(q[:7], sensors.q), np.concatenate([v[:3], sensors.gyro, sensors.qd]), contact)


def compare(name: str, **stages: object) -> None:
    sweep = capriole.sweep(trajectory, runs=8, seed=7, profile="rough", solver="condensed", **stages)  # type: ignore[arg-type]
    print(f"{name}: {sweep}\n")


compare("Capriole's MPC")
compare("With the true state", estimator="truth")
compare("With unfiltered rates", estimator=unfiltered)
compare("Playback", controller=playback)
