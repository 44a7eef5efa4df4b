"""Build libcapriole.so for a robot and a horizon, and gather the libraries that it loads."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import casadi as ca

from capriole_common import compiler
from capriole_common.cache import cached_folder, digest
from codegen.acados.fetch import CACHE_KEY, acados_folder
from codegen.acados.ocp import QP_ITERATIONS
from codegen.layout import C_FOLDER, header
from codegen.symbolic import command, estimator, model, tracking
from robots.robot import Robot

PACKAGE = Path(__file__).parent
_COMPILER = "../capriole_common/compiler.py"
_CASADI = Path(ca.__file__).parent
_KERNELS = (
    model.kinematics,
    model.inverse_dynamics,
    estimator.attitude,
    estimator.estimator,
    estimator.anchor,
    tracking.tracking_error,
    command.joint_targets,
    command.motor_torque,
)


def source_digest(*patterns: str) -> str:
    """Of the files under codegen/ that match, and of the CasADi that they run on."""
    files = [path for pattern in patterns for path in sorted(PACKAGE.glob(pattern))]
    return digest(ca.__version__, *(path.read_bytes() for path in files))


def library_folder(robot: Robot, steps: int) -> Path:
    """It holds libcapriole.so and its header."""
    with ThreadPoolExecutor() as pool:
        solving = pool.submit(_acados_objects, steps)
        kernels, solver = kernel_object(robot), solving.result()

    def build(folder: Path) -> None:
        (folder / "capriole.h").write_text(header(steps))
        install = acados_folder() / "install"
        includes = [f"-isystem{path}" for path in (kernels, solver, *_acados_includes(), _CASADI / "include")]
        defines = [f"-DCAPRIOLE_STEPS={steps}", f"-DQP_ITERATIONS={QP_ITERATIONS}"]
        objects = [*kernels.glob("*.o"), *sorted(solver.glob("*.o"))]
        # A RPATH, unlike a RUNPATH, also serves the libraries' own dependencies, and acados's have neither.
        linking = ["-shared", "-Wl,--disable-new-dtags,-rpath,$ORIGIN,-z,now,-Bsymbolic", "-o", "libcapriole.so"]
        libraries = [f"-L{install / 'lib'}", "-lacados", "-lhpipm", "-lblasfeo", str(_CASADI / "libdaqp.so"), "-lm"]
        sources = sorted(C_FOLDER.glob("*.c"))
        compiler.compile_c([*compiler.OURS, *includes, *defines, *sources, *objects, *linking, *libraries], folder)

    key = digest(kernels.name, solver.name, source_digest("../runtime/c/*", _COMPILER, "library.py"))
    return cached_folder("libraries", key, build)


def add_libraries(folder: Path, library: Path, portable: bool) -> None:
    """Put `library` and all that it loads in `folder`. CasADi's BLASFEO is the generic one, with no AVX."""
    acados = acados_folder() / "install/lib"
    files = [*library.iterdir(), _CASADI / "libdaqp.so", (_CASADI if portable else acados) / "libblasfeo.so"]
    for path in (*files, acados / "libacados.so", acados / "libhpipm.so", acados / "libqpOASES_e.so.3.1"):
        shutil.copyfile(path, folder / path.name)


def _acados_includes() -> list[Path]:
    include = acados_folder() / "install/include"
    return [include, include / "blasfeo/include", include / "hpipm/include"]


def kernel_object(robot: Robot) -> Path:
    def build(folder: Path) -> None:
        generator = ca.CodeGenerator("generated.c", {"with_header": True, "casadi_int": "int"})
        for kernel in _KERNELS:
            generator.add(kernel(robot))
        generator.generate(f"{folder}{os.sep}")
        compiler.compile_c([*compiler.GENERATED, "-c", "generated.c"], folder)

    return cached_folder(
        "kernels",
        digest(
            robot.hash,
            repr((robot.payload, robot.imu.position)),
            source_digest("symbolic/*.py", "layout.py", "../runtime/c/capriole.h", "../capriole_common/*.py"),
        ),
        build,
    )


def _acados_objects(steps: int) -> Path:
    def build(folder: Path) -> None:
        generate = [sys.executable, "-m", "codegen.acados.ocp", acados_folder(), str(steps), folder]
        compiler.run([str(word) for word in generate], PACKAGE.parent, "acados's code generation")
        includes = [f"-I{path}" for path in (folder, *_acados_includes())]
        sources = [path for path in sorted(folder.rglob("*.c")) if not path.stem.endswith("_hess")]  # never called
        compiler.compile_c([*compiler.GENERATED, *includes, "-c", *sources], folder)

    key = digest(CACHE_KEY, str(steps), source_digest("acados/ocp.py", "layout.py", _COMPILER))
    return cached_folder("solvers", key, build)
