"""The centroidal problem, in CasADi: the CoM, the momentum and the feet's forces, for a body with massless legs."""
