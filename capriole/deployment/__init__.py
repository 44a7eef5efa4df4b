"""The folder that goes to the robot, with its own interpreter and C library."""
