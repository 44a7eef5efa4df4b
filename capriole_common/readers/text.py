"""Read text files as editors and spreadsheets save them."""

import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError
from capriole_common.overwriting import note_input
from capriole_common.readers.formats import format_of

MAX_BYTES = 32 * 2**20
MAX_NESTING = 100  # files in a chain, each of which names the next
NAMED_NESTING = 3  # of those that lead to a fault, which its message names


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    note_input(path)
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB; make it smaller")
    return data


def read_text(path: Path, limit: int = MAX_BYTES, wanted: str = "give a text file") -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and give every line a plain line feed. `wanted` advises on another format."""
    data = read_bytes(path, limit)
    if kind := format_of(data):
        raise InputError(f"{path}: it is {kind}, which is not read here; {wanted}")
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}: line {line}: not {error.encoding.upper()} text; save it as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, 2**20).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply; flatten it") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(line)}") from None


def _toml_hint(line: str) -> str:
    if not line:
        return "; close any open quote or bracket"
    odd = next((char for char in line.split("#")[0] if not char.isascii()), None)
    if odd:
        fix = f"replace the {unicodedata.name(odd, 'odd character').lower()} with plain ASCII"
    elif re.search(r"=\s*-?\d+,\d", line):
        fix = "write decimals with a point"
    elif re.search(r"[=\[,]\s*-?\.\d", line):
        fix = "write a digit before the point"
    else:
        fix = 'write `key = value` once for each key, with text in "quotes" and lists in [a, b]'
    return f": `{line[:80]}`; {fix}"
