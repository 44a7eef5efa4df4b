"""What touches a real robot: the messages, the guard, deployment, and a folder for each robot's relay."""

RELAYS = ("mini_cheetah",)
