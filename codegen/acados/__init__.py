"""The acados back end: fetching acados, and generating the solver with it."""
