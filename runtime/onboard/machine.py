"""What identifies the code and the computer that produced a command."""

import hashlib
import re
from pathlib import Path

import numpy as np

import runtime


def processor() -> str:
    """NumPy and the C library pick their routines by processor, so the last bits of a result depend on it."""
    try:
        found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    except OSError:
        found = None
    features = sorted(name for name, present in np._core._multiarray_umath.__cpu_features__.items() if present)  # type: ignore[attr-defined]
    return f"{found[1] if found else 'unknown'} ({hashlib.sha256(' '.join(features).encode()).hexdigest()[:6]})"


def build_id(folder: Path) -> str:
    """Names the controller's libraries, the runtime's source and NumPy's version."""
    state = hashlib.sha256(np.__version__.encode())
    for path in [*sorted(folder.glob("*.so*")), *sorted(Path(runtime.__file__).parent.rglob("*.py"))]:
        with path.open("rb") as stream:
            state.update(hashlib.file_digest(stream, "sha256").digest())
    return state.hexdigest()[:16]
