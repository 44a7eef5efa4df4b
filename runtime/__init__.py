"""What runs on the robot. It needs NumPy, cffi and lcm alone.

`tick.py` is the whole runtime: sensors in, a command out. `control/` has its steps, and `controllers/` its control
laws. `process/`, `console/` and `logs/` put a clock, an operator and a log round it.
"""
