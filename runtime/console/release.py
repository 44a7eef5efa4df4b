"""A bundle's contents as the robot sees them: the manifest, the plans, the checksums and the self-test's choice."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError, ResultError
from runtime.logs.format import processor
from runtime.settings import SOLVERS, Settings

MANIFEST = "manifest.json"
CHECKSUMS = "SHA256SUMS"
RELAY = "relay"  # the program, for a robot whose relay ships in the bundle
CHOICE = "selftest.json"  # written on the robot, so it has no checksum
WALK = "a walk"  # beside the plans' names, none of which has a space
PREVIOUS = ".previous"  # a link to the release that this one replaced


def file_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def controller_folder(root: Path, plan: str) -> Path:
    return root / "plans" / plan / "controller"


def known_answers(root: Path, plan: str, solver: str) -> Path:
    return root / "plans" / (f".walk.{solver}.lcmlog" if plan == WALK else f"{plan}/{solver}.lcmlog")


def write_manifest(
    root: Path, plans: list[str], settings: Settings, joints: dict[str, list[float]], **facts: Any
) -> None:
    """`joints` has the robot's "lower" and "upper" angles, and may have its "power_up" angles and "signs".

    `facts` may name the `robot`, the `arch`, the `solvers` that are shipped, `warnings` for the operator, and the
    `walker`: the plan with which the known answers of a walk were made.
    """
    manifest = {**facts, "plans": plans, "settings": json.loads(settings.to_json()), "joints": joints}
    (root / MANIFEST).write_text(json.dumps(manifest, indent=1))


def _checksums(root: Path) -> dict[str, str]:
    return {line[66:]: line[:64] for line in (root / CHECKSUMS).read_text().splitlines()}


def remove_release(root: Path) -> None:
    """Delete the files that still have the checksum that they were shipped with. Logs and all else stay in place."""
    try:
        shipped = _checksums(root)
        Release(root)
    except (OSError, ValueError, ResultError):
        return
    for path in sorted(root.rglob("*"), reverse=True):  # a folder comes after what is in it
        name = str(path.relative_to(root))
        with suppress(OSError):
            if path.is_symlink():
                if name == PREVIOUS:
                    path.unlink()
            elif path.is_dir():
                path.rmdir()
            elif name in (CHECKSUMS, CHOICE) or (name in shipped and file_sha256(path) == shipped[name]):
                path.unlink()
    with suppress(OSError):
        root.rmdir()


class Release:
    def __init__(self, root: Path) -> None:
        self.root = root
        try:
            manifest = json.loads((root / MANIFEST).read_text())
            self.plans: list[str] = manifest["plans"]
            self.joints: dict[str, list[float]] = manifest["joints"]
            self.shipped_solvers: list[str] = manifest.get("solvers", SOLVERS)
            self.warnings: list[str] = manifest.get("warnings", [])
            self.walker: str | None = manifest.get("walker")
            self.settings = Settings.from_json(json.dumps(manifest["settings"]))
        except (OSError, ValueError, KeyError, TypeError):
            raise ResultError(f"{root / MANIFEST}: missing or damaged; deploy again") from None

    def choose_plan(self, name: str | None) -> str:
        if name is None and len(self.plans) == 1:
            return self.plans[0]
        if name not in self.plans:
            problem = "name a plan" if name is None else f'no plan "{name}"'
            raise InputError(f"{problem}; this release has {', '.join(self.plans)}")
        return name

    def verify(self, prefix: str = "") -> int:
        """Check the files whose names start with `prefix`, and count them."""
        try:
            files = [(sha, self.root / name) for name, sha in _checksums(self.root).items() if name.startswith(prefix)]
        except (OSError, ValueError):
            raise ResultError(f"{self.root / CHECKSUMS}: missing or damaged; deploy again") from None
        for expected, path in files:
            if not path.is_file() or file_sha256(path) != expected:
                raise ResultError(f"{path}: missing or corrupted; deploy again")
        return len(files)

    def record_solvers(self, solvers: dict[str, list[str]]) -> None:
        """For each plan, the back ends that fit the tick here, the preferred one first."""
        with atomic_write(self.root / CHOICE) as stream:
            stream.write(json.dumps({"processor": processor(), "solvers": solvers}).encode())

    def solvers(self, plan: str) -> list[str]:
        """Those that the self-test has found fast enough on this processor: a slow one would drop the robot."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            choice = json.loads((self.root / CHOICE).read_text())
            return list(choice["solvers"][plan]) if choice["processor"] == processor() else []
        return []

    def choose_solver(self, plan: str, wanted: str | None = None) -> str:
        """By default, the first that also fits the release's other plans, since the operator may change to them."""
        if plan == WALK and not self.walker:
            raise InputError("this release did not walk in simulation; see `capriole drive`, with its plans")
        fitting = sorted(self.solvers(plan), key=lambda name: -sum(name in self.solvers(each) for each in self.plans))
        if not fitting:
            raise InputError(f"{plan} has not passed a timed self-test on this computer; do `run selftest` first")
        if wanted not in (None, *self.shipped_solvers):
            raise InputError(f"this release has no {wanted} back end; leave out --solver")
        if wanted not in (None, *fitting):
            raise InputError(f"the self-test found {wanted} too slow on this computer; leave out --solver")
        return wanted or fitting[0]
