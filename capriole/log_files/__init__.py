"""What a workstation makes of a log: its arrays, the controllers that flew it, and MCAP."""
