"""Plan a family of turning jumps in a loop, and fly each in simulation."""

import capriole

FEET = ["FR", "FL", "HR", "HL"]

for turn in (45, 90, 135):
    phases = [
        {"duration": 0.3, "contacts": FEET},
        {"duration": 0.3, "contacts": []},
        {"duration": 0.3, "contacts": FEET},
    ]
    motion = capriole.load_motion({"phase": phases, "goal": {"position": [0.1, 0], "rpy_deg": [0, 0, turn]}})
    trajectory = capriole.plan(motion)
    capriole.save(trajectory, f"trajectories/turn_{turn}.npz")
    run = capriole.simulate(trajectory, solver="condensed")
    print(f"{turn}°: peak torque {abs(trajectory.tau).max():.1f} N·m;", "landed" if run.success else run.failures)
