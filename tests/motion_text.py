"""Pieces of motion files."""

FOUR = '["FR", "FL", "HR", "HL"]'


def phase(duration, contacts=FOUR):
    return f"[[phase]]\nduration = {duration}\ncontacts = {contacts}\n"


def jump(flight=0.3, x=0, yaw=0, stance=0.3):
    goal = f"[goal]\nposition = [{x}, 0]\nrpy_deg = [0, 0, {yaw}]\n"
    return phase(stance) + phase(flight, "[]") + phase(stance) + goal
