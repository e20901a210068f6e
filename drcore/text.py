"""Figures, lists and tables as text."""

import math
from collections.abc import Iterable
from typing import Self

Table = list[list[str]]
"""A header, then rows."""

_SMALLEST_P = 0.001


class Marked(str):
    """A table's cell that stands out: in bold, or on a colour."""

    style: str

    def __new__(cls, text: str, style: str = "font-weight: 700") -> Self:
        cell = super().__new__(cls, text)
        cell.style = style
        return cell


def number(value: float | str | None, spec: str) -> str:
    """A stored figure may be None for NaN, or text for infinity."""
    return "n/a" if value is None or math.isnan(float(value)) else format(float(value), spec)


def p_value(p: float) -> str:
    """Never rounded to a certainty."""
    if p > 1.0 - _SMALLEST_P:
        return f">{1.0 - _SMALLEST_P}"
    return f"<{_SMALLEST_P}" if p < _SMALLEST_P else number(p, ".3f")


def percent(share: float) -> str:
    """A setting such as a level, with no more digits than it has."""
    return f"{share * 100:g}%"


def joined(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
