"""What the window's keys and a gamepad do. Keys are GLFW's."""

from typing import Any

import glfw

from capriole.driving.session import Session, Task
from firmware_bridge.steering import Sticks
from runtime.modes import Mode
from runtime.process.pilot import Pilot
from runtime.reference.steering import STILL

_NOTCHES = 5  # presses from rest to a top speed
_STEERING_KEYS = {
    glfw.KEY_UP: (0, 1),
    glfw.KEY_DOWN: (0, -1),
    glfw.KEY_A: (1, 1),
    glfw.KEY_D: (1, -1),
    glfw.KEY_LEFT: (2, 1),
    glfw.KEY_RIGHT: (2, -1),
}
MOST_MOTIONS = 9  # that have a key
_SHOVE = 1.0  # m/s
# As on a Go2's remote, whose e-stop is B
_MOTION_BUTTONS = [
    getattr(glfw, f"GAMEPAD_BUTTON_{name}")
    for name in ("A", "X", "Y", "DPAD_UP", "DPAD_RIGHT", "DPAD_DOWN", "DPAD_LEFT")
]
_BUTTON_KEYS = {
    glfw.GAMEPAD_BUTTON_B: glfw.KEY_X,
    glfw.GAMEPAD_BUTTON_START: glfw.KEY_ENTER,
    glfw.GAMEPAD_BUTTON_BACK: glfw.KEY_R,
}


class Controls:
    """The viewer tells of a key's press but not of its release, so a press changes a speed by a notch, which holds."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._pilot = Pilot(session.runtime.steering.top_speeds, session.motions, session.tell)
        self._task: Task = iter(())
        self._notches, self._by_sticks, self._held = [0, 0, 0], STILL, set[int]()
        self.has_gamepad = self.quit = False

    def legend(self) -> list[tuple[str, str]]:
        motions = self._session.motions[:MOST_MOTIONS]
        keys = [("Up, Down", "faster, slower"), ("Left, Right", "turn"), ("A, D", "sidestep"), ("Space", "halt")]
        keys += [(str(number), name[:30]) for number, name in enumerate(motions, 1)]
        keys += [("P", "shove it"), ("X", "damp the legs"), ("R", "get up"), ("Enter", "walk again"), ("Q", "quit")]
        pad = [("Sticks", "steer"), ("LB, then A, X, Y", "motion 1, 2, 3"), ("B, Back, Start", "damp, get up, walk")]
        return keys + pad * self.has_gamepad

    def advance(self) -> None:
        """Call before each tick."""
        next(self._task, None)

    def press(self, key: int) -> None:
        session = self._session
        errands = {glfw.KEY_X: session.stop, glfw.KEY_R: self._get_up, glfw.KEY_ENTER: session.walk}
        if key in _STEERING_KEYS:
            self._notch(*_STEERING_KEYS[key])
        elif key == glfw.KEY_SPACE:
            session.steering = STILL
        elif 0 <= key - glfw.KEY_1 < min(len(session.motions), MOST_MOTIONS):
            self._task = session.fly(session.motions[key - glfw.KEY_1])
        elif key in errands:
            self._task = errands[key]()
        elif key == glfw.KEY_P:
            next(session.push(_SHOVE))
        self.quit |= key == glfw.KEY_Q

    def _get_up(self) -> Task:
        yield from self._session.recover()
        if self._session.runtime.mode is Mode.READY:
            yield from self._session.walk()

    def _notch(self, axis: int, change: int) -> None:
        if self._session.steering == STILL:
            self._notches = [0, 0, 0]
        self._notches[axis] = min(max(self._notches[axis] + change, -_NOTCHES), _NOTCHES)
        top, (forward, left, turn) = self._session.runtime.steering.top_speeds, (n / _NOTCHES for n in self._notches)
        speed = top.forward if forward > 0 else top.backward
        self._session.steering = forward * speed, left * top.sideways, turn * top.turn

    def take_gamepad(self, state: Any) -> None:
        """`state` is GLFW's, or None if there is no gamepad. It is read as the robot reads its remote."""
        session, now_us = self._session, self._session.robot.time_us
        self.has_gamepad = state is not None
        if state is not None:
            held = {button for button, down in enumerate(state.buttons) if down}
            for button in (held - self._held) & _BUTTON_KEYS.keys():
                self.press(_BUTTON_KEYS[button])
            self._held, chosen = held, [n for n, button in enumerate(_MOTION_BUTTONS, 1) if button in held]
            axes = (glfw.GAMEPAD_AXIS_LEFT_Y, glfw.GAMEPAD_AXIS_LEFT_X, glfw.GAMEPAD_AXIS_RIGHT_X)
            forward, left, turn = (round(-100 * state.axes[axis]) for axis in axes)
            armed, motion = glfw.GAMEPAD_BUTTON_LEFT_BUMPER in held, chosen[0] if len(chosen) == 1 else 0
            if name := self._pilot.take_sticks(Sticks(0, now_us, forward, left, turn, armed, motion)):
                self._task = session.fly(name)
        steering = self._pilot.steering(now_us, session.runtime.mode in (Mode.WALK, Mode.EXECUTE))
        if steering != self._by_sticks:  # sticks at rest leave the keys' speeds alone
            session.steering = self._by_sticks = steering
