"""Formulation 1: the centroidal optimisation, in CasADi."""
