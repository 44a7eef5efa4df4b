"""Build libcapriole.so for a robot and a horizon: the runtime's C, and the functions that CasADi generates."""

import os
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

import casadi as ca

from capriole_common import compiler
from capriole_common.cache import cached_folder, digest
from codegen.layout import c_sources, header
from codegen.symbolic import balance, command, estimator, model, stride, tracking
from robots.robot import Robot

PACKAGE = Path(__file__).parent
CASADI = Path(ca.__file__).parent
# A RPATH, unlike a RUNPATH, also serves the libraries' own dependencies, and acados's have neither.
SHARED = ("-shared", "-Wl,--disable-new-dtags,-rpath,$ORIGIN,-z,now,-Bsymbolic")
_KERNELS = (
    model.kinematics,
    model.inverse_dynamics,
    estimator.attitude,
    estimator.estimator,
    estimator.anchor,
    tracking.tracking_error,
    balance.balance_error,
    command.joint_targets,
    command.motor_torque,
    command.wind_up,
    stride.leg_motion,
    stride.shared_force,
)


@cache
def source_digest(*patterns: str) -> str:
    """Of the files under codegen/ that match, and of the CasADi that they run on."""
    files = [path for pattern in patterns for path in sorted(PACKAGE.glob(pattern))]
    return digest(ca.__version__, *(path.read_bytes() for path in files))


def library_folder(robot: Robot, steps: int) -> Path:
    """It holds libcapriole.so, its header, and the DAQP that it loads."""
    kernels = kernel_folder(robot)

    def build(folder: Path) -> None:
        (folder / "capriole.h").write_text(header(steps))
        shutil.copyfile(CASADI / "libdaqp.so", folder / "libdaqp.so")
        includes = [f"-isystem{kernels}", f"-isystem{CASADI / 'include'}", f"-DCAPRIOLE_STEPS={steps}"]
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            objects = compiler.compile_each([*compiler.OURS, *includes], c_sources(), Path(scratch))
            objects += sorted(kernels.glob("*.o"))
            compiler.compile_c([*objects, "-L.", "-ldaqp", "-lm", *SHARED, "-o", "libcapriole.so"], folder)

    return cached_folder("libraries", digest(kernels.name, str(steps), c_digest("library.py")), build)


def c_digest(*patterns: str) -> str:
    """Of the hand-written C, the compiler's flags, and these other files."""
    return source_digest("../runtime/**/*.[ch]", "../capriole_common/compiler.py", *patterns)


def kernel_folder(robot: Robot) -> Path:
    """It holds the generated functions as C and as object files, and generated.h, which declares them all."""

    def build(folder: Path) -> None:
        sources = [_generate(kernel(robot), folder) for kernel in _KERNELS]
        (folder / "generated.h").write_text("".join(f'#include "{source.stem}.h"\n' for source in sources))
        compiler.compile_each(compiler.GENERATED, sources, folder)

    return cached_folder("kernels", robot_digest(robot), build)


def _generate(function: ca.Function, folder: Path) -> Path:
    """Its C, in a file of its own, with a header beside it."""
    generator = ca.CodeGenerator(f"{function.name()}.c", {"with_header": True, "casadi_int": "int"})
    generator.add(function)
    source = Path(generator.generate(f"{folder}{os.sep}"))
    source.write_text(_trimmed(source.read_text()))
    return source


def _trimmed(source: str) -> str:
    """Without CasADi's test of every argument for NULL, which we never pass, and with its small helpers inline."""
    source = re.sub(r"arg\[\d+\]\? (arg\[\d+\]\[\d+\]) : 0", r"\1", source)
    source = re.sub(r"if \(res\[\d+\]!=0\) ", "", source)
    return re.sub(r"^casadi_real casadi_", "static inline casadi_real casadi_", source, flags=re.MULTILINE)


def robot_digest(robot: Robot) -> str:
    """Of all that its symbolic functions depend on."""
    sources = source_digest(
        "symbolic/*.py", "layout.py", "library.py", "../runtime/c/tables.h", "../capriole_common/*.py"
    )
    return digest(robot.hash, repr((robot.payload, robot.imu.position)), sources)
