"""The full centroidal MPC along a plan: model, cost, limits and their factorisation."""
