"""The first stage: which messages to believe, their latencies, and from them the robot's state."""
