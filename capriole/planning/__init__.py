"""What goes round the planner: trial flights, their remedies, batches, and where a plan is written."""
