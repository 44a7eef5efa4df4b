"""What a user may choose about a picture or a figure."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from capriole.arguments import whole_number
from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion

# Where the camera stands, in degrees: round from +x towards +y, and above the level.
VIEWS = {"corner": (-62, 17), "side": (-90, 6), "front": (0, 6), "back": (180, 6), "top": (-90, 89.9)}
_SIDES = (64, 4096)  # pixels
# The endings that each choice applies to.
_PICTURES, _FIGURES = (".mp4", ".gif", ".png"), (".pdf", ".svg")
ENDINGS = (*_PICTURES, *_FIGURES)
_APPLIES = {
    "size": ENDINGS,
    "view": _PICTURES,
    "forces": _PICTURES,
    "speed": _PICTURES[:2],
    "exposures": (".png",),
    "chart": _FIGURES,
}


@dataclass(frozen=True)
class Style:
    size: tuple[int, int] | None = None  # None for each kind's default
    view: tuple[float, float] = VIEWS["corner"]
    speed: float | None = None
    exposures: int | None = None
    forces: bool = False
    chart: str = ""  # words of the titles of the charts to keep

    @classmethod
    def of(cls, ending: str, **choices: Any) -> "Style":
        """From values as a program or the command line gives them. None is the default."""
        given = {key: value for key, value in choices.items() if value is not None and value is not False}
        for key in given:
            if ending not in _APPLIES[key]:
                raise InputError(f"{key} is for {', '.join(_APPLIES[key])}, and not for {ending}; leave it out")
        checks: dict[str, Any] = {"size": _size, "view": _view, "speed": _speed, "forces": bool, "chart": str}
        checks["exposures"] = lambda value: whole_number("exposures", value, 1, 30)
        return cls(**{key: checks[key](value) for key, value in given.items()})


def _pair(value: Any) -> list[float]:
    """Empty unless it is two numbers, or text such as "640x480" or "30,20"."""
    parts = re.split("[x×,]", value.lower()) if isinstance(value, str) else value
    try:
        return [float(part) for part in parts] if isinstance(parts, Sequence) and len(parts) == 2 else []
    except (TypeError, ValueError):
        return []


def _size(value: Any) -> tuple[int, int]:
    if not (sides := _pair(value)) or not all(_SIDES[0] <= side <= _SIDES[1] and side.is_integer() for side in sides):
        raise InputError(
            f"size is {value!r:.60}; give a width and a height of {_SIDES[0]} to {_SIDES[1]} pixels, such as 1280x720"
        )
    return int(sides[0]), int(sides[1])


def _view(value: Any) -> tuple[float, float]:
    if isinstance(value, str) and value.lower() in VIEWS:
        return VIEWS[value.lower()]
    if not (angles := _pair(value)) or not (abs(angles[0]) <= 360 and 0 <= angles[1] <= 90):
        raise InputError(
            f"view is {value!r:.60}; give an azimuth and an elevation of 0 to 90 degrees, such as 30,20, or a name. "
            + suggestion(str(value), VIEWS)
        )
    return angles[0], min(angles[1], VIEWS["top"][1])


def _speed(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0.02 <= float(value) <= 10:
        raise InputError(f"speed is {value!r:.60}; give 0.02 to 10 times real time")
    return float(value)
