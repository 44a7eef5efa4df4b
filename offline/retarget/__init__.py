"""Fit an animal's motion-capture clip to a robot."""
