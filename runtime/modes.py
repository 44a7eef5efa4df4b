"""The runtime's modes, and what the operator may ask for in each."""

from collections.abc import Collection
from enum import Enum, auto


class Mode(Enum):
    PASSIVE = auto()  # the legs are not ours
    STAND_UP = auto()  # moving to the plan's first pose
    READY = auto()  # holding it
    EXECUTE = auto()  # flying the plan
    HOLD = auto()  # balancing in its last pose, and stepping out what error is left
    WALK = auto()  # going where it is steered, or standing if it is not
    DAMP = auto()  # given up, after a stop or a fault
    RECOVER = auto()  # rolling on to its belly after a fall, to stand up from there


PASSIVE, STAND_UP, READY, EXECUTE, HOLD, WALK, DAMP, RECOVER = Mode  # a member is slow to look up on its class
DRIVING = (EXECUTE, WALK, HOLD, STAND_UP, READY, RECOVER)

ALLOWED_IN = {
    "stand": (PASSIVE, HOLD, WALK),
    "fly": (READY, WALK),
    "walk": (READY, HOLD),
    "stop": tuple(Mode),
    "clear": (PASSIVE, DAMP),
    "recover": (PASSIVE,),
}


def refusal(request: str, mode: Mode, plan: str = "", plans: Collection[str] = ()) -> str | None:
    """Why the request may not be made now. "stand" and "fly" may name one of `plans`."""
    if request not in ALLOWED_IN or (plan and request not in ("stand", "fly")):
        words = f"{request} {plan}".strip()
        return f'no request "{words}"; there are {", ".join(ALLOWED_IN)}'
    if plan and plan not in plans:
        return f'no plan "{plan}"; ' + (f"there are {', '.join(plans)}" if plans else "only one is loaded")
    allowed = (*ALLOWED_IN[request], READY) if plan and request == "stand" else ALLOWED_IN[request]
    if mode not in allowed:
        return f'"{request}" needs mode {" or ".join(each.name for each in allowed)}, and the mode is {mode.name}'
    return None
