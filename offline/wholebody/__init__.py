"""The whole-body problem, in Crocoddyl: every joint's motion and torque, under the full rigid-body dynamics."""
