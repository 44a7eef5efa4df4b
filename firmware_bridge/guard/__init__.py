"""The guard, in C, and its binding for simulation."""
