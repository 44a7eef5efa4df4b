"""What the user asks for: the motion file and its meaning."""
