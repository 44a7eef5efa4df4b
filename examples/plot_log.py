"""Plot the knees from a log: `python plot_log.py LOG`. With no argument, it first flies the twist to make one."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import capriole

path = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/example.lcmlog")
if len(sys.argv) == 1:
    capriole.simulate(capriole.plan("twist"), solver="condensed", log=path)
log = capriole.read_log(path)

figure, (angles, torques) = plt.subplots(2, sharex=True, layout="constrained")
angles.plot(log.sensors.t, log.sensors.q[:, 2::3], label=["FR", "FL", "HR", "HL"])
torques.plot(log.commands.t, log.commands.tau_ff[:, 2::3])
for event in log.events:
    if event["event"] == "touchdown":
        angles.axvline(event["t"], color="0.8", zorder=0)
angles.set(ylabel="knee angle, rad", title="Grey lines are the detected touchdowns")
torques.set(ylabel="feed-forward torque, N·m", xlabel="time, s")
angles.legend()
figure.savefig(path.with_suffix(".png"))
print(path.with_suffix(".png"))
