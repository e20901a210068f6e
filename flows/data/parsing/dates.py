"""Dates as they are written. A time and a zone are dropped: a bar keeps its local date."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise

from flows.data.parsing.numbers import CellError
from flows.data.parsing.words import fold

# English, Spanish, German, French, Italian, Portuguese and Dutch, whole or cut short.
_MONTHS = (
    "january enero januar janvier gennaio janeiro januari",
    "february febrero februar fevrier febbraio fevereiro februari",
    "march marzo marz mrz mars marco maart mrt",
    "april abril avril aprile",
    "may mayo mai maggio maio mei",
    "june junio juni juin giugno junho",
    "july julio juli juillet luglio julho",
    "august agosto aout augustus",
    "september septiembre septembre settembre setembro",
    "october octubre oktober octobre ottobre outubro",
    "november noviembre novembre novembro",
    "december diciembre dezember decembre dicembre dezembro",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_TIME = r"(?:(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[a-z]{1,4} ?){0,2}(?:[-+][\d:]+)?|z)?"
_YEAR, _MONTH, _GAP = r"(?:18|19|20|21)\d\d", "(?:0[1-9]|1[0-2])", "[-/., ]+"
_NAME = r"[a-zäéûç]{3,10}"
_FORMS = (
    rf"(?P<y>\d{{4}})[-/.](?P<m>\d\d?|{_NAME})[-/.](?P<d>\d\d?)",
    r"(?P<y>\d{4})(?:[年년] ?|\. )(?P<m>\d\d?)[月월.] ?(?P<d>\d\d?)[日일.]?",
    rf"(?P<y>{_YEAR})(?P<m>{_MONTH})(?P<d>[0-3]\d)",
    r"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<y>\d{4}|\d\d)",
    rf"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>{_NAME})[-/., ]*(?P<y>\d{{4}}|\d\d)",
    rf"(?P<m>{_NAME}){_GAP}(?P<d>\d\d?)(?:st|nd|rd|th)?{_GAP}(?P<y>\d{{4}}|\d\d)",
    rf"(?P<y>{_YEAR})[-/m](?P<m>{_MONTH})",
    rf"(?P<y>{_YEAR})[- ]?q(?P<q>[1-4])",
    rf"q(?P<q>[1-4])[- ]?(?P<y>{_YEAR})",
    rf"(?P<m>\d\d?[-/]|{_NAME}{_GAP})(?P<y>{_YEAR})",
)
# A year or month such as 202001. It passes for an amount too, so it counts only in a date column.
PERIOD = rf"(?P<y>{_YEAR})(?P<m>{_MONTH})?"
DATE = f"{_WEEKDAY}(?:{re.sub(r'[?]P<.>', '?:', '|'.join(_FORMS))}){_TIME}"
_PATTERNS = [re.compile(_WEEKDAY + form + _TIME, re.IGNORECASE) for form in (*_FORMS, PERIOD)]
# As in POSIX, the two-digit years 69 to 99 are in the 1900s.
_PIVOT_YEAR = 69
SERIAL = r"\d{5}(?:[.,]\d+)?"
# Day 0 of a spreadsheet. SAS, Stata and R count from 1960 or 1970, and have yet to reach 30,000.
_SERIAL_ORIGIN, _LEAST_LAST_SERIAL = dt.date(1899, 12, 30), 30_000
# A later date is likelier to be 2005-01-03 written as 50103.
_LATEST_SERIAL = dt.timedelta(days=366)
_EXPECTED = "a date such as 2020-01-31"


def parse_dates(texts: Sequence[str], day_first: bool | None) -> list[dt.date]:
    """A month, a quarter or a year stands for its last day."""
    if serials := read_serials(texts):
        return serials
    parts = [_split(text, position) for position, text in enumerate(texts)]
    if day_first is None:
        _refuse_year_first(parts)
        day_first = _find_order(parts)
    dates = []
    for position, part in enumerate(parts):
        advice = ""
        if "a" in part:
            part["d"], part["m"] = (part["a"], part["b"])[:: 1 if day_first else -1]
            advice = f"The column is read with `day_first` = {str(day_first).lower()}."
        month = part.get("m", str(3 * int(part.get("q", 4))))
        try:
            dates.append(_build(part["y"], month, part.get("d")))
        except ValueError:
            raise CellError(position, _EXPECTED, advice) from None
    return dates


def read_serials(texts: Sequence[str]) -> list[dt.date]:
    """The dates, if the whole column is a spreadsheet's count of days, and otherwise none."""
    if not texts or not all(re.fullmatch(SERIAL, text) for text in texts):
        return []
    counts = [int(text[:5]) for text in texts]
    dates = [_SERIAL_ORIGIN + dt.timedelta(days=count) for count in counts]
    is_recent = max(counts) >= _LEAST_LAST_SERIAL and max(dates) <= dt.date.today() + _LATEST_SERIAL
    return dates if is_recent else []


def _split(text: str, position: int) -> dict[str, str]:
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            return {name: part for name, part in match.groupdict().items() if part}
    advice = "If it counts days, format the column as dates." if text.isdigit() else ""
    raise CellError(position, _EXPECTED, advice)


def _refuse_year_first(parts: list[dict[str, str]]) -> None:
    """Read with the year last, the days 23-01-16, 23-01-17 and 23-01-18 would be three years."""
    if len(parts) < 3 or not all("a" in part and len(part["y"]) == 2 for part in parts):
        return
    if any(not 1 <= int(part["y"]) <= 31 or int(part["b"]) > 12 for part in parts):
        return
    same_month = sum((p["a"], p["b"]) == (q["a"], q["b"]) for p, q in pairwise(parts))
    # Yearly rows are dated alike on the first or last day of a month.
    is_yearly = {int(part["a"]) for part in parts} <= {1, 28, 29, 30, 31}
    if 2 * same_month >= len(parts) and not is_yearly:
        advice = "Its year may come first: write all four digits, or set `day_first` if it is last."
        raise CellError(0, "a date with one reading", advice)


def _find_order(parts: list[dict[str, str]]) -> bool:
    pairs = {i: (int(part["a"]), int(part["b"])) for i, part in enumerate(parts) if "a" in part}
    for first, second in pairs.values():
        if max(first, second) > 12:
            return first > 12
    for position, (first, second) in pairs.items():
        if first != second:
            advice = "Its day may come first or second: set `day_first` to true or false."
            raise CellError(position, "a date with one reading", advice)
    return False


def _build(year_text: str, month_text: str, day_text: str | None) -> dt.date:
    year, month = int(year_text), _month(fold(month_text))
    if len(year_text) == 2:
        year += 1900 if year >= _PIVOT_YEAR else 2000
    return dt.date(year, month, int(day_text or calendar.monthrange(year, month)[1]))


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    (month,) = (number for number, names in enumerate(_MONTHS, 1) if f" {text}" in f" {names}")
    return month
