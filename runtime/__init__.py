"""What runs on the robot. It needs NumPy, cffi and lcm alone.

`tick.py` is the whole runtime: sensors in, a command out. Its steps are in `sensing/` and then `following/`, and their
arithmetic is the hand-written C in `c/`: the estimator, the MPC's solvers and the command. `rivals/` has the controller
that ours is compared with. `process/`, `console/` and `logs/` put a clock, an operator and a log round the tick.
"""
