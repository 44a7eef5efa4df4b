"""From a trajectory to the C library and the bundle that fly it."""
