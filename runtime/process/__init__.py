"""The real-time process round the tick: its loop, its priority and its lock."""
