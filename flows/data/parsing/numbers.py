"""Numbers as they are written: decimal commas, thousands marks, currency and percent signs."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from flows.data.parsing.grid import TEXT, Cells, Mask, as_mask, matches
from flows.study import Kind

_BLANKS = (
    *("", ".", "-", "--", "\u2013", "\u2014"),
    *("NaN", "NaT", "None", "Null", "NA", "N/A", "#N/A", "#N/A N/A", "N.A.", "<NA>", "ND"),
)
_MISSING = pa.array([form for b in _BLANKS for form in (b, b.lower(), b.upper())], TEXT)
_CURRENCY = r"(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|GBX|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł)"
_SPACES = r"\s\x{a0}\x{202f}\x{2009}'\x{2019}"
_SYMBOLS = rf"(?:[-+\x{{2212}}()%{_SPACES}]|{_CURRENCY})*"
NUMBER = rf"{_SYMBOLS}[.,]?\d[\d.,{_SPACES}]*(?:e[-+]?\d+)?{_SYMBOLS}"


def _spelling(point: str, group: str) -> str:
    # Indian numbers have groups of two before the last three digits.
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{group}_]\d{{3}})*|(?:[{group}]\d\d)+)[{group}_]\d{{3}}"
    return rf"[-+]?(?:(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+)(?:e[-+]?\d+)?"


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
# Enough cells to show the decimal mark of almost any column of plain numbers.
_SAMPLE_ROWS = 32


class CellError(Exception):
    """The cell at `position` is not `expected`. The table adds the file, line and value."""

    def __init__(self, position: int, expected: str, advice: str = "") -> None:
        self.position, self.expected, self.advice = position, expected, advice


def refuse_first(wrong: Mask, expected: str, advice: str = "") -> None:
    if wrong.any():
        raise CellError(int(wrong.argmax()), expected, advice)


def is_missing(cells: Cells) -> Mask:
    return as_mask(pc.is_in(cells, _MISSING))


def currency_signs(cells: Cells) -> Cells:
    """Null for a cell without one."""
    return pc.struct_field(pc.extract_regex(cells, f"(?P<sign>{_CURRENCY})"), "sign")


def decimal_marks(cells: Cells) -> list[str]:
    """The decimal marks that are beyond doubt in some cell: in `1,5`, but not in `1,234`."""
    point, comma = (matches(_strip_symbols(cells), spelling) for spelling in _SPELLINGS.values())
    return ["."] * bool((point & ~comma).any()) + [","] * bool((comma & ~point).any())


def parse_numbers(
    cells: Cells, kind: Kind, mark: str | None, fallback: Callable[[Cells], str | None]
) -> NDArray[np.float64]:
    """Read cells that are not missing. `fallback` gives the decimal mark if none shows it."""
    if mark != ",":
        try:
            plain = np.asarray(cells.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
        else:
            if mark or not matches(cells[:_SAMPLE_ROWS], r"-?\d+|-?[1-9]\d{0,2}\.\d{3}").all():
                return plain
    bare = _strip_symbols(cells)
    fits = {each: matches(bare, spelling) for each, spelling in _SPELLINGS.items()}
    refuse_first(~(fits["."] | fits[","]), "a number")
    proof = fits["."] != fits[","]
    if mark is None and proof.any():
        mark = "." if fits["."][proof.argmax()] else ","
    if mark is None and (unclear := matches(bare, ".*[.,].*")).any():
        mark = fallback(bare)
        advice = 'Its mark may be for decimals or for thousands: set `decimal` to "." or ",".'
        refuse_first(unclear & (mark is None), "a number with one reading", advice)
    mark = mark or "."
    advice = "Use one decimal mark throughout, and check `decimal`."
    refuse_first(~fits[mark], f"a number with the decimal mark {mark!r}", advice)
    digits = pc.replace_substring_regex(bare, "[,_]" if mark == "." else "[._]", "")
    values = np.asarray(pc.replace_substring(digits, ",", ".").cast(pa.float64()))
    return values if bare is cells else _apply_signs(values, cells, kind)


def _strip_symbols(cells: Cells) -> Cells:
    """Without currency and percent signs, with `-` for every minus and `_` for a group's space."""
    if matches(cells, r"(?:[-+\d.,e]*[\d.,])?").all():
        return cells
    for pattern, replacement in (
        (r"\x{2212}", "-"),
        (rf"^([-+(]?)[{_SPACES}]*{_CURRENCY}[{_SPACES}]*", r"\1"),
        (rf"[{_SPACES}]*(?:{_CURRENCY}|%)(\)?)$", r"\1"),
        (rf"^\((.*)\)$|^([\d.,{_SPACES}]+)-$", r"-\1\2"),
        (rf"[{_SPACES}_]", "_"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _apply_signs(values: NDArray[np.float64], cells: Cells, kind: Kind) -> NDArray[np.float64]:
    signs = currency_signs(cells)
    if len(found := signs.drop_null()):
        other = as_mask(pc.not_equal(signs, found[0]))
        refuse_first(other, f"an amount in {found[0]}", "Keep a column in one currency.")
    percent = matches(cells, ".*%.*")
    if kind == "prices":
        refuse_first(percent, "a price", 'If the table holds returns, set `kind` to "percent".')
    if percent.any():
        refuse_first(~percent & (values != 0), "a percent sign, as in the rest of the column,")
    return np.where(percent, values / 100, values) if kind == "returns" else values
