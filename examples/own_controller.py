"""Set a controller of your own against Capriole's, in the same random scenarios. A learned policy fits the same way."""

import numpy as np

import capriole

trajectory = capriole.plan("twist")


def playback(sensors: capriole.Sensors, time: float) -> capriole.Drive:
    """The plan's torques, with joint PD on its angles."""
    knot = min(int(np.searchsorted(trajectory.t, time, "right")), len(trajectory.tau)) - 1
    return capriole.Drive(trajectory.tau[knot], trajectory.q[knot + 1, 7:], trajectory.v[knot, 6:], kp=60, kd=2)


for name, controller in (("Playback", playback), ("Capriole's MPC", "mpc")):
    sweep = capriole.sweep(trajectory, runs=8, seed=7, profile="rough", controller=controller, solver="condensed")
    print(f"{name}: {sweep}\n")
