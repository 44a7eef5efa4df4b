"""Writing, reading and replaying logs."""
