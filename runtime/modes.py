"""The runtime's modes, and what the operator may ask for in each."""

from enum import Enum, auto


class Mode(Enum):
    PASSIVE = auto()  # the legs are not ours
    STAND_UP = auto()  # moving to the plan's first pose
    READY = auto()  # holding it
    EXECUTE = auto()  # flying the plan
    HOLD = auto()  # balancing in its last pose, and stepping out what error is left
    DAMP = auto()  # given up, after a stop or a fault


DRIVING = (Mode.STAND_UP, Mode.READY, Mode.EXECUTE, Mode.HOLD)

ALLOWED_IN = {
    "stand": (Mode.PASSIVE, Mode.HOLD),
    "fly": (Mode.READY,),
    "stop": tuple(Mode),
    "clear": (Mode.PASSIVE, Mode.DAMP),
}


def refusal(request: str, mode: Mode) -> str | None:
    if request not in ALLOWED_IN:
        return f'no request "{request}"; there are {", ".join(ALLOWED_IN)}'
    if mode not in ALLOWED_IN[request]:
        allowed = " or ".join(each.name for each in ALLOWED_IN[request])
        return f'"{request}" needs mode {allowed}, and the mode is {mode.name}'
    return None
