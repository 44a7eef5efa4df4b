"""What the operator's words and the runtime's notes lead to. No clock, terminal or process is in here."""

from collections.abc import Callable
from typing import Any

from firmware_bridge.link import explain_silence
from firmware_bridge.messages import GuardFault
from runtime.process.loop import REQUESTS, Job

_HELP = "Type stand, fly, stop (damp the legs), clear (unlatch faults) or quit. Ctrl-C damps at once."
_MODES = {
    "PASSIVE": "Passive.",
    "STAND_UP": "Standing up.",
    "READY": "Standing ready.",
    "EXECUTE": "Flying.",
    "HOLD": "Motion over; holding.",
    "DAMP": "Damping. To go on, type clear and then stand.",
}


class Prompts:
    """It asks to stand once the robot is heard, if no fault is latched, and then, if `fly`, offers the motion.

    `request` passes a word to the loop and `say` a line to the operator. `confirmed` answers that first offer.
    """

    def __init__(
        self,
        job: Job,
        motion: str,
        fly: bool,
        confirmed: bool,
        request: Callable[[str], None],
        say: Callable[[str], None],
    ) -> None:
        self._job, self._motion, self._request, self._say = job, motion, request, say
        self._offer, self._confirmed = fly, confirmed
        self._heard = self._asking = False
        self._mode = "PASSIVE"
        self.troubles: list[str] = []
        self.ending: dict[str, Any] = {}

    def on_line(self, line: str) -> bool:
        """False when the operator has quit."""
        word = line.strip().lower()
        asking, self._asking = self._asking, False
        if asking and word == "yes":
            self._request("fly")
            return True
        if asking:
            self._say("Not flying.")
        if word == "fly" and self._mode == "READY":
            self._ask()
        elif word == "fly":
            self._say("The robot is not standing ready; type stand first.")
        elif word in REQUESTS:
            self._request(word)
        elif word and word != "quit" and not asking:
            self._say(_HELP)
        self._request("")  # the operator is still there
        return word != "quit"

    def _ask(self) -> None:
        self._asking = True
        self._say(f"Fly {self._motion} now? Clear the area and hold the radio. Type yes to go.")

    def on_note(self, note: dict[str, Any]) -> None:
        match note["event"]:
            case "started":
                for warning in note["warnings"]:
                    self._say(f"Warning: {warning}")
                self._say(f"{_HELP} After {self._job.idle_seconds:g} s with no input the robot lies down.")
            case "guard":
                self._on_faults(GuardFault(note["faults"]))
            case "mode":
                self._on_mode(note["mode"], note["fault"])
            case "request" if note["refusal"]:
                self._trouble(f"{note['word']} refused: {note['refusal']}")
            case "ended":
                self._on_end(note)

    def _trouble(self, text: str) -> None:
        self.troubles.append(text)
        self._say(text[0].upper() + text[1:])

    def _on_faults(self, faults: GuardFault) -> None:
        if faults:
            self._confirmed = False
            self._say(f"The guard has latched: {faults.describe()}. When it is safe, type clear and then stand.")
        elif self._heard:
            self._say("No fault is latched.")
        else:
            self._request("stand")
        self._heard = True

    def _on_mode(self, mode: str, fault: str | None) -> None:
        self._mode, self._asking = mode, False
        if fault:
            self._trouble(f"fault: {fault}")
        self._say(_MODES[mode])
        if mode == "DAMP":
            self._offer = False
        elif mode == "READY" and self._offer:
            self._offer = False
            if self._confirmed:
                self._request("fly")
            else:
                self._ask()

    def _on_end(self, note: dict[str, Any]) -> None:
        self.ending = note
        if note["reason"] == "silence":
            self._trouble(explain_silence(self._job.bus))
        if note["error"]:
            self._trouble(f"the runtime failed:\n{note['error']}")
        guard = f"; the guard is {note['guard'].lower()}" if note["guard"] else ""
        self._say(f"Ended ({note['reason']}){guard}. {note['deadline_misses']} of {note['ticks']} deadlines missed.")
