"""Put a benchmark's result into the manual, where each figure stands once."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from capriole_common.atomic import atomic_write

DOCS = Path(__file__).parent.parent / "docs"
FIGURES = DOCS / "figures"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def publish(name: str, markdown: str) -> None:
    """Print it, and write it between `<!-- bench:name -->` and `<!-- /bench -->` in whichever page has them."""
    print(markdown, flush=True)
    block = re.compile(rf"(<!-- bench:{re.escape(name)} -->\n).*?(<!-- /bench -->)", re.DOTALL)
    for page in DOCS.rglob("*.md"):
        text, count = block.subn(lambda match: f"{match[1]}{markdown}\n{match[2]}", page.read_text())
        if count:
            with atomic_write(page) as stream:
                stream.write(text.encode())
            return
    raise LookupError(f"no page under docs/ has the marker <!-- bench:{name} -->")
