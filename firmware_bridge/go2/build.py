"""Build the Go2's relay, with the limits of the robot's file compiled in."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from capriole_common.compiler import WARNINGS, Toolchain
from firmware_bridge.dds.build import dds_sources
from firmware_bridge.guard.binding import GUARD_FOLDER, guard_table, limits_for

FOLDER = Path(__file__).parent
ONBOARD = "aarch64"  # the processor of the computer that the robot carries


def build_relay(robot: Any, toolchain: Toolchain, out: Path) -> None:
    """Write the program `out` for this `robots.robot.Robot`, and LCM's library in a folder `lib` beside it."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = [*generate_sources(robot, toolchain, folder), *sorted(FOLDER.glob("*.c"))]
        lcm = toolchain.packages / "lib/liblcm.so.1"  # its wheel has the C library too
        includes = ["-I.", f"-I{FOLDER}", f"-isystem{toolchain.packages / 'include'}"]
        libraries = [str(lcm), "-lddsc", "-lm"]
        guard = sorted(GUARD_FOLDER.glob("*.c"))
        toolchain.compile(["-O2", *WARNINGS, *includes, *sources, *guard, *libraries, "-o", out.absolute()], folder)
    (out.parent / "lib").mkdir(exist_ok=True)
    shutil.copyfile(lcm, out.parent / "lib" / lcm.name)


def generate_sources(robot: Any, toolchain: Toolchain, folder: Path) -> list[Path]:
    """The C of the messages' types, and of the robot's figures."""
    (folder / "robot.c").write_text(f'#include "go2.h"\nconst go2_robot ROBOT = {_initializer(robot)};\n')
    return [*dds_sources(FOLDER / "unitree.idl", toolchain, folder), folder / "robot.c"]


def _initializer(robot: Any) -> str:
    limits, table = limits_for(robot), guard_table(robot)
    fields = {f"limits.{name}": getattr(limits, name) for name in dir(limits)} | {
        "fold": robot.fold,
        "hottest_motor_c": table.number("hottest_motor_c", None, 30, 150),
        "flat_battery_v": table.number("flat_battery_v", None, 0, 100),
    }
    return "{" + ", ".join(f".{name} = {_literal(value)}" for name, value in fields.items()) + "}"


def _literal(value: Any) -> str:
    return f"{float(value)!r}f" if isinstance(value, float) else "{" + ", ".join(map(_literal, value)) + "}"
