"""Formulation 2: the whole-body optimisation, in Crocoddyl."""
