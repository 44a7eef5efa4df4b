import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import firmware_bridge
from firmware_bridge.diagnostics import Diagnostics
from firmware_bridge.guard.binding import Guard, ffi
from firmware_bridge.link import MEMORY_BUS, Link
from firmware_bridge.messages import (
    JOINT_FIELDS,
    MODES,
    Command,
    MessageError,
    RelayReport,
    Sensors,
    Status,
    Vitals,
    pack_jump,
    sensor_time,
)
from firmware_bridge.mini_cheetah.stock_messages import IMU, LEG_DATA
from firmware_bridge.pose import Pose
from firmware_bridge.steering import Steer, Sticks
from runtime.modes import Mode

SENSORS = Sensors(2**40, 2, -3, 4, 5, 6, 7, 5, 3, np.arange(34) / 8)
COMMAND = Command(-(2**62), 2, 3, 2**41, 4, True, np.arange(72).reshape(6, 12) / -8)
STATUS = Status(2**40, "HOLD", 0.5, 1.5, 2.5, tuple(np.arange(10) / 4))
STICKS, STEER = Sticks(7, 2**40, 100, -50, 3, True, 2), Steer(2**50, 0.5, -0.25, 1.5)
POSE = Pose(2**50, (0.5, -0.25, 0.3), (0.5, 0.5, -0.5, 0.5))


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """`generated("sensors_t")` is lcm-gen's class for that type."""
    folder = tmp_path_factory.mktemp("lcm")
    schema = Path(firmware_bridge.__file__).with_name("capriole.lcm")
    subprocess.run([Path(sys.executable).with_name("lcm-gen"), "--python", "--ppath", folder, schema], check=True)

    def load(name):
        spec = importlib.util.spec_from_file_location(name, folder / "capriole" / f"{name}.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return getattr(module, name)

    return load


def assert_same_fields(theirs, ours, names):
    for name in names:
        np.testing.assert_array_equal(getattr(theirs, name), getattr(ours, name), name)


def test_sensors_are_what_lcm_gen_makes_of_the_schema(generated):
    theirs = generated("sensors_t").decode(SENSORS.encode())
    assert_same_fields(theirs, SENSORS, theirs.__slots__)
    assert_same_fields(theirs, Sensors.decode(theirs.encode()), theirs.__slots__)
    assert sensor_time(theirs.encode()) == SENSORS.time_us


def test_a_command_is_what_lcm_gen_makes_of_the_schema(generated):
    theirs = generated("command_t").decode(COMMAND.encode())
    assert_same_fields(theirs, COMMAND, Command._fields[:-1])
    np.testing.assert_array_equal([getattr(theirs, name) for name in JOINT_FIELDS], COMMAND.joints)
    assert Command.decode(theirs.encode()).encode() == COMMAND.encode()


def test_a_status_is_what_lcm_gen_makes_of_the_schema(generated):
    theirs = generated("status_t").decode(STATUS.encode())
    assert (theirs.mode, *theirs.position, *theirs.quat_xyzw, *theirs.velocity) == (4, *STATUS.estimate)
    assert Status.decode(theirs.encode()) == STATUS
    assert {mode.name for mode in Mode} == {*MODES} and MODES.index("DAMP") == 5, "logs hold these numbers"


def test_a_jump_and_a_report_are_what_lcm_gen_and_the_guard_make_of_the_schema(generated, library):
    knots, fields = np.arange(144).reshape(4, 3, 12) / 4, (1, 2, 3, 2**40, 5, 6, 0.5, 1.5, 2.5, 3.5, 4.5, 5.5)
    data, read = pack_jump(*fields, knots=knots.astype(">f4").tobytes()), ffi().new("guard_jump *")
    theirs = generated("jump_t").decode(data)
    assert library.guard_decode_jump(data, len(data), read) and np.array_equal(theirs.knots, knots)
    assert all(tuple(getattr(each, name) for name in theirs.__slots__[:-1]) == fields for each in (theirs, read))
    assert list(read.knots[3].qd) == list(knots[3, 2])
    report = RelayReport(7, 28.5, 40.0, (1.0, 2.0, 3.0, 4.0))
    assert_same_fields(generated("relay_t").decode(report.encode()), report, RelayReport._fields)


def test_the_guard_writes_a_relays_report_as_the_runtime_reads_it(library, cheetah):
    report, written = (
        RelayReport(7, 24.5, 41.0, (1.0, 2.0, 3.0, 4.0)),
        ffi().new("uint8_t[]", library.GUARD_RELAY_BYTES),
    )
    library.guard_encode_relay(Guard(cheetah, 7).pointer, ffi().new("guard_health *", report[1:]), written)
    assert RelayReport.decode(ffi().buffer(written)[:]) == report


def test_diagnostics_are_what_lcm_gen_and_the_guard_make_of_the_schema(generated, library, cheetah):
    report = Diagnostics(7, 9, 0x241, (0, 0x21, *[0] * 9, 0x8), 19.0, 25.5, 3.0, tuple(np.arange(12.0)))
    written = ffi().new("uint8_t[]", library.GUARD_DIAGNOSTICS_BYTES)
    assert_same_fields(generated("diagnostics_t").decode(report.encode()), report, Diagnostics._fields)
    library.guard_encode_diagnostics(
        Guard(cheetah, 7).pointer, ffi().new("guard_diagnostics *", report[2:]), 9, written
    )
    assert Diagnostics.decode(ffi().buffer(written)[:]) == report
    faults = ["command timeout", "MCU timeout", "FR_hip: over current, encoder error", "HL_knee: under voltage"]
    assert report.faults() == faults and "19%, 25.5 V" in report.low_battery()


def test_vitals_are_what_lcm_gen_and_the_guard_make_of_the_schema(generated, library, cheetah):
    vitals, written = (
        Vitals(7, 2, True, 80.0, tuple(np.arange(12.0))),
        ffi().new("uint8_t[]", library.GUARD_VITALS_BYTES),
    )
    assert_same_fields(generated("vitals_t").decode(vitals.encode()), vitals, Vitals._fields)
    library.guard_encode_vitals(Guard(cheetah, 7).pointer, ffi().new("guard_vitals *", vitals[1:]), written)
    assert Vitals.decode(ffi().buffer(written)[:]) == vitals


@pytest.mark.parametrize(("name", "ours"), [("sticks_t", STICKS), ("steer_t", STEER), ("pose_t", POSE)])
def test_steering_is_what_lcm_gen_makes_of_the_schema(generated, name, ours):
    theirs = generated(name).decode(ours.encode())
    assert_same_fields(theirs, ours, theirs.__slots__)
    assert type(ours).decode(theirs.encode()) == ours


def test_the_guard_reads_and_writes_the_same_bytes(library, cheetah):
    sent = Sensors.decode(Guard(cheetah, session=-77).sense(SENSORS.values, 123))
    assert sent[:-1] == (123, 0, -77, 0, -1, 0, 0, 0, 0)
    np.testing.assert_array_equal(sent.values, SENSORS.values)

    read, data = ffi().new("guard_command *"), COMMAND.encode()
    assert library.guard_decode_command(data, len(data), read)
    assert_same_fields(read, COMMAND, Command._fields[:-1])
    rows = [list(getattr(read if name == "q_land" else read.drive, name)) for name in JOINT_FIELDS]
    np.testing.assert_array_equal(rows, COMMAND.joints)


@pytest.mark.parametrize("message", [SENSORS, COMMAND, STATUS, STICKS, STEER], ids=type)
def test_bytes_of_another_size_or_type_are_refused(message):
    data = message.encode()
    for wrong in (b"", data[:-1], data + b"\0", b"\0" + data[1:]):
        with pytest.raises(MessageError):
            type(message).decode(wrong)


@pytest.mark.parametrize("kind", [LEG_DATA, IMU], ids=lambda kind: kind.channel)
def test_stock_messages_match_the_stock_software_byte_for_byte(kind, shared_file):
    samples = json.loads(shared_file("mini-cheetah/wire.json").read_text())["messages"]
    sample = next(sample for sample in samples if kind.channel in sample["channels"])
    assert kind.encode(**sample["values"]).hex() == sample["hex"]
    decoded = kind.decode(bytes.fromhex(sample["hex"]))
    assert {name: decoded[name].tolist() for name in sample["values"]} == sample["values"]


def test_stock_messages_have_the_stock_fingerprints_and_sizes():
    """Figures from mit-biomimetics/Cheetah-Software."""
    for kind, fingerprint, size in ((LEG_DATA, "4fa4eeb480fbd94f", 248), (IMU, "e21531ea1392faaa", 76)):
        data = kind.encode(**dict.fromkeys(kind.layout.names, 0))
        assert (data[:8].hex(), len(data)) == (fingerprint, size)


def test_a_link_gives_its_own_channels_in_order():
    link = Link(MEMORY_BUS, ["A", "B"])
    for channel in "ABCA":
        link.send(channel, channel.encode())
    assert link.receive() == [("A", b"A"), ("B", b"B"), ("A", b"A")]
    assert link.receive() == []
