"""What the operator's words and the runtime's notes lead to. No clock, terminal or process is in here."""

from collections.abc import Callable
from typing import Any

from firmware_bridge.messages import GuardFault
from runtime.process.loop import REQUESTS, Job
from runtime.process.readiness import HOLD_A_BUTTON

_HELP = "fly, stop (halt and sink), clear (unlatch faults), recover (from a fall) or quit. Ctrl-C stops and quits."
_DECLINED = {
    "stand": "Not standing; type stand when the area is clear.",
    "walk": "Not walking.",
    "fly": "Not flying.",
    "recover": "Not getting up.",
}
_MODES = {
    "PASSIVE": "Passive.",
    "STAND_UP": "Standing up.",
    "READY": "Standing ready.",
    "EXECUTE": "Flying.",
    "HOLD": "Motion over; holding.",
    "WALK": "Walking.",
    "DAMP": "Damping. To go on, type clear and then stand.",
    "RECOVER": "Getting up.",
}


class Prompts:
    """It asks to stand once the robot is heard, if no fault is latched, and then, if `fly`, offers the motion.

    If the job's settings permit walking, it offers that instead.

    `request` passes a word to the loop and `say` a line to the operator. `confirmed` answers that first offer.
    With `ask_first` it asks before it stands, too.
    """

    def __init__(
        self,
        job: Job,
        motion: str,
        fly: bool,
        confirmed: bool,
        request: Callable[[str], None],
        say: Callable[[str], None],
        ask_first: bool = False,
    ) -> None:
        self._job, self._motion, self._request, self._say = job, motion, request, say
        self._offer, self._confirmed = "walk" if job.settings.walk else "fly" if fly else None, confirmed
        self._ask_first, self._heard = ask_first, False
        self._asking: str | None = None  # the request that "yes" makes
        self._mode = "PASSIVE"
        self._warm: str | None = None  # the motors that are
        self._hot_unnamed = False  # that fault has been latched, and its motor not yet named
        self.troubles: list[str] = []
        self.ending: dict[str, Any] = {}

    def on_line(self, line: str) -> bool:
        """False when the operator has quit."""
        word, _, plan = line.strip().replace("\t", " ").partition(" ")
        word, plan = word.lower(), plan.strip()
        asking, self._asking = self._asking, None
        if asking and (word, plan) == ("yes", ""):
            self._request(asking)
            return True
        if asking:
            self._say(_DECLINED[asking.partition(" ")[0]])
        if (word, self._mode) == ("fly", "WALK") and (plan or self._motion) in self._job.plans:
            self._ask(plan or self._motion)
        elif word == "walk" and not self._job.settings.walk:
            self._say("Only `run drive` walks; quit, and start that.")
        elif word == "recover":
            self._asking = word
            self._say("Roll the robot on to its feet now? Keep 1 m clear of it and hold the radio. Type yes to go.")
        elif word in ("stand", "fly") and (plan or (word, self._mode) == ("fly", "HOLD")):
            self._change_plan(plan or self._motion, offer=word == "fly")
        elif word == "fly" and self._mode == "READY":
            self._ask()
        elif word == "fly":
            self._say("The robot is not standing ready; type stand first.")
        elif word in REQUESTS:
            self._request(word)
        elif word and word != "quit" and not asking:
            self._say(self._help)
        self._request("")  # the operator is still there
        return word != "quit"

    @property
    def _help(self) -> str:
        words = f"Type stand, {'walk, ' * self._job.settings.walk}{_HELP}"
        return words + (f" Type fly NAME for one of {', '.join(self._job.plans)}." if len(self._job.plans) > 1 else "")

    def _change_plan(self, plan: str, offer: bool) -> None:
        """The robot moves to that plan's first pose, and a jump is offered there as it always is."""
        if plan not in (*self._job.plans, self._motion):
            self._say(f'No plan "{plan}"; there are {", ".join(self._job.plans or [self._motion])}.')
        elif offer and self._mode not in ("READY", "HOLD"):
            self._say("The robot is not standing; type stand first, or wait until it holds.")
        else:
            self._offer, self._confirmed = "fly" if offer else None, False
            self._request(f"stand {plan}" if self._job.plans else "stand")

    def _warn_of_warm_motors(self) -> None:
        if self._warm:
            self._say(f"Warning: {self._warm}. A jump heats them further, and at the limit the robot lies down.")

    def _name_hot_motor(self) -> None:
        """The fault and the temperatures may come in either order."""
        if self._hot_unnamed and self._warm:
            self._hot_unnamed = False
            self._say(f"{self._warm}.")

    def _ask(self, named: str | None = None) -> None:
        self._asking = f"fly {named}" if named else "fly"
        self._warn_of_warm_motors()
        self._say(f"Fly {named or self._motion} now? Clear the area and hold the radio. Type yes to go.")

    def on_note(self, note: dict[str, Any]) -> None:
        match note["event"]:
            case "started":
                for warning in note["warnings"]:
                    self._say(f"Warning: {warning}")
                self._say(f"{self._help} After {self._job.idle_seconds:g} s with no input the robot lies down.")
                if self._job.settings.walk:
                    buttons = ", ".join(f"{name} is {number}" for number, name in enumerate(self._job.plans, 1))
                    self._say(f"To fly from a walk, arm the remote and then press a motion's button: {buttons}.")
            case "guard":
                self._on_faults(GuardFault(note["faults"]))
            case "motors":
                if note["warm"] and not self._warm and self._mode == "WALK":  # a button's jump is never asked about
                    self._say(f"Warning: {note['warm']}. At the limit the robot lies down.")
                self._warm = note["warm"]
                self._name_hot_motor()
            case "refused":
                self._trouble(f"{note['word']} refused: {note['reason']}")
            case "mode":
                self._on_mode(note["mode"], note["fault"])
            case "request" if note["refusal"]:
                self._trouble(f"{note['word']} refused: {note['refusal']}")
            case "request" if note["word"].startswith("stand "):
                self._motion = note["word"].removeprefix("stand ")
            case "request" if note["word"].startswith("fly "):
                self._motion = note["word"].removeprefix("fly ")
                self._say(f"Stopping to fly {self._motion}.")
            case "warning":
                self._say(f"Warning: {note['text']}")
            case "notice":
                self._say(f"{note['text'][0].upper()}{note['text'][1:]}.")
            case "sensors":
                self._trouble(note["fault"])
            case "ended":
                self._on_end(note)

    def _trouble(self, text: str) -> None:
        self.troubles.append(text)
        self._say(text[0].upper() + text[1:])

    def _on_faults(self, faults: GuardFault) -> None:
        self._hot_unnamed = GuardFault.HOT_MOTOR in faults
        if faults:
            self._confirmed, self._asking = False, None
            self._say(f"The guard has latched: {faults.describe()}. When it is safe, type clear and then stand.")
            self._name_hot_motor()
            if faults & GuardFault.REMOTE_LOST:
                self._say(f"First {HOLD_A_BUTTON}.")
        elif self._heard:
            self._say("No fault is latched.")
        elif self._ask_first:
            self._asking = "stand"
            self._say("Stand the robot up now? Keep clear of its legs and hold the radio. Type yes to go.")
        else:
            self._request("stand")
        self._heard = True

    def _on_mode(self, mode: str, fault: str | None) -> None:
        self._mode, self._asking = mode, None
        if fault:
            self._trouble(f"fault: {fault}")
        self._say(_MODES[mode])
        if mode == "DAMP":
            self._offer = None
        elif mode == "READY" and self._offer:
            offer, self._offer = self._offer, None
            if self._confirmed:
                self._warn_of_warm_motors()
                self._request(offer)
            elif offer == "walk":
                self._asking = offer
                self._say("Walk now? Clear the area, hold the radio and centre its sticks. Type yes to go.")
            else:
                self._ask()

    def _on_end(self, note: dict[str, Any]) -> None:
        self.ending = note
        if note["error"]:
            self._trouble(f"the runtime failed:\n{note['error']}")
        guard = f"; the guard is {note['guard'].lower()}" if note["guard"] else ""
        self._say(f"Ended ({note['reason']}){guard}. {note['deadline_misses']} of {note['ticks']} deadlines missed.")
