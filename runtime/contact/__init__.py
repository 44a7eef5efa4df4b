"""The second stage: which feet are down, and what time it is for the reference."""
