"""The words that drive, one command to a line."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from capriole.driving.session import Session, Task
from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion

WORDS = (
    "steer FORWARD LEFT TURN; forward, back, left, right or turn SPEED; halt; wait SECONDS; fly MOTION; push SPEED; "
    "walk, stand, stop, clear, recover, quit"
)
_AXES = {"forward": (0, 1), "back": (0, -1), "backward": (0, -1), "left": (1, 1), "right": (1, -1), "turn": (2, 1)}
_PLAIN = ("walk", "stand", "stop", "clear", "recover")
_LONGEST_WAIT = 86_400.0  # s
_HARDEST_PUSH = 10.0  # m/s


def follow(session: Session, lines: Iterable[str], complain: Callable[[str], None] | None = None) -> Task:
    """Until "quit" or the last line. A bad one raises `InputError`, unless a typist is there to `complain` to."""
    for number, line in enumerate(lines, 1):
        text = re.sub(r"(^|\s)#.*", "", line.lstrip("\ufeff")).strip()
        if text.lower() in ("quit", "exit"):
            break
        try:
            yield from obey(session, text) if text else ()
        except InputError as error:
            if complain is None:
                raise InputError(f"line {number}, {text[:60]!r}: {error}") from None
            complain(str(error))
    yield from session.finish()


def obey(session: Session, text: str) -> Task:
    """A bad line raises `InputError` before it has changed anything."""
    first, *rest = text.split()
    word = first.lower()
    if word == "fly" or (text in session.motions and word not in (*_PLAIN, *_AXES)):
        yield from session.fly(_motion(text[len(first) :].strip() if word == "fly" else text, session.motions))
    elif word in _PLAIN:
        _numbers(rest, word, 0)
        yield from getattr(session, word)()
    elif word in ("steer", "halt"):
        form = "steer FORWARD LEFT TURN, in m/s and rad/s"
        forward, left, turn, *_ = (
            *(_numbers(rest, form, 1, 2, 3) if word == "steer" else _numbers(rest, word, 0)),
            0,
            0,
            0,
        )
        session.steering = forward, left, turn
    elif word in _AXES:
        (axis, sign), speeds = _AXES[word], list(session.steering)
        speeds[axis] = sign * _numbers(rest, f"{word} SPEED, in {'rad' if word == 'turn' else 'm'}/s", 1)[0]
        session.steering = speeds[0], speeds[1], speeds[2]
    elif word == "wait":
        (seconds,) = _numbers(rest, "wait SECONDS", 1)
        if not 0 <= seconds <= _LONGEST_WAIT:
            raise InputError(f"wait from 0 to {_LONGEST_WAIT:g} seconds")
        yield from session.wait(seconds)
    elif word == "push":
        (speed,) = _numbers(rest, "push SPEED, in m/s to the left", 1)
        if abs(speed) > _HARDEST_PUSH:
            raise InputError(f"push by {_HARDEST_PUSH:g} m/s at most")
        yield from session.push(speed)
    else:
        raise InputError(f"no such word; the words are {WORDS}")


def _motion(name: str, motions: Sequence[str]) -> str:
    if not name and len(motions) == 1:
        return motions[0]
    if not name:
        raise InputError(f"write fly MOTION, with one of {', '.join(motions)}")
    if name not in motions:
        raise InputError(f"no such motion was named after `capriole drive`; {suggestion(name, motions)}")
    return name


def _numbers(words: Sequence[str], form: str, *counts: int) -> list[float]:
    try:
        values = [float(word.replace("−", "-")) for word in words]
    except ValueError:
        values = [math.nan]
    if len(values) not in counts or not all(map(math.isfinite, values)):
        raise InputError(f"write {form}" + (", with finite numbers and no units" if any(counts) else " alone"))
    return values
