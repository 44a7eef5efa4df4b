"""Following a plan: standing up, the plan's clock, the MPC and its fallback, and when to give up."""
