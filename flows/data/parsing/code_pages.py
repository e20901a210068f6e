"""Text that is not Unicode. Most bytes fit several code pages, so a known word must decide."""

import re
from pathlib import Path

from drcore import InputError, Notice
from flows.data.parsing import words

_PAGES = {
    "cp932": "Shift-JIS",
    "gb18030": "GB 18030",
    "cp949": "EUC-KR",
    "cp950": "Big5",
    "euc_jp": "EUC-JP",
    "cp1251": "Windows-1251",
}
_KNOWN_HEADINGS = (*words.DATE, "終値", "收盘", "收盘价", "收盤", "收盤價", "종가", "закрытие")
_SAMPLE_BYTES, _PREVIEW = 1 << 16, 24


def recognise(data: bytes) -> str | None:
    """The only code page in which the text is valid and has a known heading beyond ASCII."""
    found = []
    for page in _PAGES:
        cells = re.split(r'[,;|\t\r\n"]', data[:_SAMPLE_BYTES].decode(page, "ignore"))
        is_known = any(
            words.is_one_of(cell, _KNOWN_HEADINGS) and not words.fold(cell).isascii()
            for cell in cells
        )
        if is_known and _is_valid(data, page):
            found.append(page)
    return found[0] if len(found) == 1 else None


def notice(path: Path, page: str) -> Notice:
    name = _PAGES.get(page, "Windows-1252")
    message = f"{path.name} is not UTF-8, and is read as {name}."
    return Notice("encoding", f"{message} If a name looks wrong, set `encoding`.")


def refuse_unless_western(data: bytes, fault: int, path: Path) -> None:
    """Refuse text that is partly valid UTF-8, since Windows-1252 would garble those parts."""
    if data.decode(errors="ignore").isascii():
        return
    valid = [_is_valid(line, "utf-8") for line in data.splitlines() if not line.isascii()]
    if 2 * sum(valid) < len(valid):
        raise InputError(f"{path} is not UTF-8. {advice(data)}")
    line = data.count(b"\n", 0, fault) + 1
    raise InputError(
        f"{path}, line {line}: this is not UTF-8, though other parts of the file are. "
        "Save it as CSV in UTF-8, or set `encoding`."
    )


def advice(data: bytes) -> str:
    """Advice that shows how each possible code page reads the first words beyond ASCII."""
    lines = data[:_SAMPLE_BYTES].splitlines()
    line = next((line for line in lines if not line.isascii() and b"\0" not in line), b"")
    line = line[max(0, line.rfind(b",", 0, len(re.split(rb"[\x80-\xff]", line)[0])) + 1) :]
    readings = [
        f'"{page}" ({name}) reads {line.decode(page, "ignore")[:_PREVIEW]!r}'
        for page, name in _PAGES.items()
        if line and _is_valid(data, page)
    ]
    choices = f": {'; '.join(readings)}" if readings else ', such as "cp1250"'
    return f"Save it as CSV in UTF-8, or set `encoding`{choices}."


def _is_valid(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
