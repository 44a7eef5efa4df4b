"""What touches a real robot: the messages, the guard, deployment, and a folder for each robot's relay."""

RELAYS = ("mini_cheetah", "go2")  # a folder each. One with a `build.py` is built into the bundle
