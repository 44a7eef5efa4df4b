"""What the sensors say: which messages to believe, their latencies, the robot's state, and touchdowns."""
