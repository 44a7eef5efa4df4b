"""`capriole drive`: a simulated robot that is steered from a window or by a script."""
