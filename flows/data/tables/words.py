"""Headings, compared without regard to case, spaces, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache

DATE = ("date", "datetime", "timestamp", "observation date", "trade date", "fecha", "datum", "data")
TICKER = (
    *("ticker", "symbol", "tic", "asset", "instrument", "security"),
    *("isin", "permno", "stock", "code", "ric", "name"),
)

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = r"'*[=+\-@\t\r]"


@lru_cache(maxsize=1024)
def fold(heading: str) -> str:
    """`Adj. Close*` and `adj_close` fold alike; `Change %` and `Change $` do not."""
    return re.sub(r"[^\w%$#^=]|_", "", unicodedata.normalize("NFKD", heading).casefold())


def is_one_of(heading: str, names: tuple[str, ...]) -> bool:
    return fold(heading) in map(fold, names)


def defuse(text: str) -> str:
    return f"'{text}" if re.match(_FORMULA, text) else text


def restore(text: str) -> str:
    """Undo `defuse`."""
    return text[1:] if re.match(f"'{_FORMULA}", text) else text
