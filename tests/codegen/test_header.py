"""What capriole.h says of its fields is true."""

import re

import numpy as np
import pytest

from capriole.simulation.lockstep import Lockstep
from capriole.simulation.world import World
from codegen.layout import header, row_type
from firmware_bridge import messages
from runtime.settings import Settings


def test_the_sensors_struct_is_laid_out_as_the_message():
    sensors = np.arange(float(messages.SENSOR_VALUES)).view(row_type("sensors_t"))[0]
    parts = {"q": "ANGLES", "qd": "RATES", "quat_wxyz": "QUAT_WXYZ", "gyro": "GYRO", "acc": "ACC"}
    for field, part in parts.items():
        assert list(sensors[field]) == list(range(messages.SENSOR_VALUES)[getattr(messages, part)])
    assert list(sensors["qd"][2::3]) == list(range(messages.SENSOR_VALUES)[messages.KNEE_RATES])


@pytest.mark.parametrize("step", ["estimate", "track", "solve", "command", "follow", "pack"])
def test_a_step_writes_only_the_fields_under_its_heading(twist, step):
    sections = re.findall(r"/\* == (capriole_.*?) == \*/(.*?)\n(?:\n|})", header(5), re.DOTALL)
    (declared,) = (re.sub(r"/\*.*", "", body) for owner, body in sections if f"capriole_{step}" in owner)
    run = Lockstep(World.of(twist), Settings(solver="condensed"))
    library, written = run.runtime.library, set()
    ffi, state = library.ffi, library.state
    memory = ffi.buffer(state)
    for time in (0.1, 0.5, 0.72):
        run.run_until(time)
        sound = memory[:]
        state.clock, state.problem.state[0], state.joints[0][0] = state.clock + 0.01, 0.1, 1.0
        before = memory[:]
        getattr(library.c, f"capriole_{step}")(state)
        for name, field in ffi.typeof("capriole_t").fields:
            place = slice(field.offset, field.offset + ffi.sizeof(field.type))
            written |= {name} if memory[place] != before[place] else set()
        memory[:] = sound
    assert written and written <= set(re.findall(r"\w+", declared))
