"""Plan the twist under a ceiling, with a tuck in mid-air, and fly it in simulation."""

import capriole

ceiling = capriole.Limit(lambda knot: knot.com[2], upper=0.45, name="ceiling")
tuck = capriole.Cost(lambda knot: knot.q[9::3] - 2.3, tolerance=0.05, during=(0.45, 0.55))  # the four knees, in rad

for label, terms in (("plain", []), ("with both", [ceiling, tuck])):
    trajectory = capriole.plan("twist", terms=terms)
    run = capriole.simulate(trajectory, solver="condensed")
    apex, knees = trajectory.com[:, 2].max(), trajectory.q[50, 9::3].mean()
    print(f"{label}: apex {apex:.3f} m, knees at {knees:.2f} rad;", "landed" if run.success else run.failures)
