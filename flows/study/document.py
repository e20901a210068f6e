"""A study's text as plain values, with advice where TOML's own errors are obscure."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from drcore import InputError

# What a line that is not TOML holds, and what to do about it. The first match is the advice.
_SLIPS = {
    r"[\u2018\u2019\u201c\u201d]": 'Use straight quotes, as in "text".',
    r"[\xa0\u2007\u202f\u3000]": "It has a special space. Type its spaces again.",
    r"\\": "Write a path with / for each backslash.",
    r"^\[\[": "A heading has single brackets, as in [strategies.NAME].",
    r"\d ?%": "Write a percentage as a decimal: 25% is 0.25.",
    r"= *(True|False|TRUE|FALSE)\b": "Write true or false in small letters.",
    r"= *-?\d+,\d": "Write numbers as in 0.5 and 10_000.",
    r"= *\d+[-/.]\d+[-/.]\d": "Write a date as in 2000-01-31.",
    r"^\[[^\]]* |[*^][\w.]* *=": "Put a name with spaces or signs in quotes.",
    r"= *\[? *(?!true|false|inf)[A-Za-z^]": "Put text in quotes.",
    r"^[\w-]+:": "Write key = value, under a heading such as [data].",
}
_QUOTED_CHARACTERS = 100
# A study's deepest key, a dotted ticker in a stress, lies under ten levels down.
_DEEPEST = 32
_TOO_DEEP = f"lists or tables are nested over {_DEEPEST} deep. Check the brackets and dotted keys."


def read_document(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError("no such study file. `drcore init` writes one.") from None
    except OSError as error:
        raise InputError(f"cannot read the study file: {error.strerror}.") from None
    text = _decode(data).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}.{_advice(str(error), text)}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def refuse_deep_nesting(document: Mapping[str, Any]) -> None:
    """Whatever reads or prints a study recurses into it, and would run out of stack."""
    level: list[Any] = [document]
    for _ in range(_DEEPEST):
        nested = (each for each in level if isinstance(each, Mapping | list))
        level = [
            item for each in nested for item in (each if isinstance(each, list) else each.values())
        ]
    if level:
        raise InputError(_TOO_DEEP)


def by_name(value: Any, where: str) -> Any:
    """A table with each value under its whole name: TOML reads `0700.HK = 1` as nested tables."""
    if not isinstance(value, Mapping):
        return value
    table: dict[str, Any] = {}
    for name, item in _leaves(value):
        if name in table:
            raise InputError(f"{where}.{name}: it is given twice. Keep one.")
        table[name] = item
    return table


def _leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _decode(data: bytes) -> str:
    # Windows PowerShell writes UTF-16 when output is sent to a file.
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8. Save the study as TOML in UTF-8.") from None


def _advice(error: str, text: str) -> str:
    """The line that the error names, and its likely remedy."""
    if not (place := re.search(r"at line (\d+)", error)):
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    code = line.partition(" #")[0]
    advice = next((advice for slip, advice in _SLIPS.items() if re.search(slip, code)), "")
    if re.match("Cannot (overwrite|declare)", error) and not code.startswith("[["):
        advice = "It is given twice. Keep one."
    shown = "".join(c if c.isprintable() else " " for c in line[:_QUOTED_CHARACTERS])
    return f" The line is `{shown}`. {advice}".rstrip()
