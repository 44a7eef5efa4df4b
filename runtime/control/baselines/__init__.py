"""Controllers that are here to be compared with ours, in simulation."""
