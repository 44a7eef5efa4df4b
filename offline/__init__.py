"""The planner: from a motion to an audited trajectory."""
