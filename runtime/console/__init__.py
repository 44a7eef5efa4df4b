"""The operator's commands on the robot: a bundle's `run`."""
