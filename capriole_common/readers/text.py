"""Read text files as editors and spreadsheets save them."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError
from capriole_common.overwriting import note_input
from capriole_common.readers.formats import format_of

MAX_BYTES = 32 * 2**20
MAX_NESTING = 100  # files in a chain, each of which names the next
NAMED_NESTING = 3  # of those that lead to a fault, which its message names
_DEEPEST_KEY = 20
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){%d}""" % _DEEPEST_KEY)  # noqa: UP031
_MOST_JSON_LISTS, _MOST_JSON_VALUES = 200_000, 3_000_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")  # no text has these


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
    if _CONTROL.search(data[:4096].decode(encoding, "ignore").rstrip("\0")) or (not data[:64].strip(b"\0") and data):
        raise InputError(f"{path}: it is binary data, in no format that is read here; {wanted}")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}: line {line}: not {error.encoding.upper()} text; save it as UTF-8") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def numbered_lines(text: str, blank: str = " \t", first: int = 1) -> Iterator[tuple[int, str]]:
    """Each line that has more than `blank` characters, with its number. A reader can stop early, at no cost."""
    number, end, filled = first, 0, re.compile(f"[^{blank}\n].*")
    for match in filled.finditer(text):
        number += text.count("\n", end, match.start())
        yield number, text[text.rfind("\n", end, match.start()) + 1 : (end := match.end())]


def parse_json(text: str, path: Path) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise ValueError("a key is given twice")
        return dict(pairs)

    if text.count("[") + text.count("{") > _MOST_JSON_LISTS or text.count(",") > _MOST_JSON_VALUES:
        raise InputError(
            f"{path}: it is past the limit of {_MOST_JSON_LISTS} lists or {_MOST_JSON_VALUES} values; save a part of it"
        )
    try:
        return json.loads(text, object_pairs_hook=once_each)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply; flatten it") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error}); correct it there") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, 2**20, "give a TOML file").replace("\N{NO-BREAK SPACE}", " ")
    if deep := _DEEP_KEY.search(text):
        number = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}: line {number}: a key is nested past the limit of {_DEEPEST_KEY} parts; flatten it")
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
