"""CasADi expressions of the robot, and the parts of the tick that are generated from them."""
