"""Put a benchmark's result into the manual, where each figure stands once."""

import fcntl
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


def _find(name: str) -> tuple[Path, re.Match[str]]:
    """The page that has `<!-- bench:name -->`, and what lies between that and `<!-- /bench -->`."""
    for page in (DOCS.parent / "README.md", *DOCS.rglob("*.md")):
        if block := re.search(rf"<!-- bench:{re.escape(name)} -->\n(.*?)<!-- /bench -->", page.read_text(), re.DOTALL):
            return page, block
    raise LookupError(f"no page under docs/ has the marker <!-- bench:{name} -->")


def publish(name: str, markdown: str) -> None:
    """Print it, and write it into the page that has its marker."""
    print(markdown, flush=True)
    with Path(__file__).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # benchmarks that run side by side share their pages
        page, block = _find(name)
        with atomic_write(page) as stream:
            stream.write(f"{block.string[: block.start(1)]}{markdown}\n{block.string[block.end(1) :]}".encode())


def published(name: str) -> str:
    return _find(name)[1][1].rstrip("\n")


def rows_of(name: str) -> list[dict[str, str]]:
    """Of a published table, by the names of its columns."""
    header, _, *rows = (line[2:-2].split(" | ") for line in published(name).splitlines() if line.startswith("|"))
    return [dict(zip(header, row, strict=True)) for row in rows]
