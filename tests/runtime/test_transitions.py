from pathlib import Path

import pytest

from runtime.modes import DRIVING, Mode
from runtime.supervisor.transitions import TRANSITION, TRANSITIONS, Event, Request


def test_an_event_has_one_transition_in_each_mode():
    assert len(TRANSITION) == sum(len(transition.modes) for transition in TRANSITIONS)


def test_a_stop_is_taken_in_every_mode_and_a_fault_whenever_the_legs_are_driven():
    assert all((mode, Event.STOP) in TRANSITION for mode in Mode)
    assert all((mode, Event.FAULT) in TRANSITION for mode in DRIVING)


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ("stand", '"stand" needs mode PASSIVE or HOLD or WALK, and the mode is READY'),
        ("stand flip", None),
        ("stand flop", 'no plan "flop"; there are flip'),
        ("stop flip", 'no request "stop flip"'),
        ("a fault", 'no request "a fault"'),
    ],
)
def test_a_refusal_says_what_the_table_allows(words, refusal):
    said = Request.parse(words).refusal(Mode.READY, ["flip"])
    assert said is None if refusal is None else said.startswith(refusal)


def test_the_manual_prints_the_table():
    def row(event, modes, to, waits_until):
        name = f"`{event}`" if event.name.split("_")[0].lower() == event.split()[0] else event.capitalize()
        cells = name, ", ".join(f"`{mode.name}`" for mode in modes), f"`{to.name}`", waits_until.capitalize()
        return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)

    table = "\n".join(row(*transition) for transition in TRANSITIONS)
    assert table in (Path(__file__).parents[2] / "docs/control.md").read_text(), f"it should be:\n{table}"
