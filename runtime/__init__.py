"""What runs on the robot. It needs NumPy, cffi and lcm alone.

`tick.py` answers a sensor message with a command. `pipeline.py` joins the four stages that do so, which are
`estimation/`, `contact/`, `reference/` and `control/`, and `supervisor/` chooses which of them run. Each stage's folder
holds its C, which does the arithmetic. `process/`, `console/` and `logs/` put a clock, an operator and a log round
the tick.
"""
