"""What runs on the robot. It needs NumPy, cffi and lcm alone."""
