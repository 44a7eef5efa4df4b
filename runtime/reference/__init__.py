"""The third stage: where the robot should be, from a plan or from the trot."""
