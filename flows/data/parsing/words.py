"""Headings, compared without regard to case, spaces, accents or punctuation."""

import re
import unicodedata
from functools import lru_cache

DATE = (
    *("date", "datetime", "timestamp", "observation date", "trade date", "fecha", "datum", "data"),
    *("dates", "日付", "データ日付", "年月日", "日期", "交易日期", "날짜", "일자", "дата"),
)
TICKER = (
    *("ticker", "symbol", "tic", "asset", "instrument", "security"),
    *("isin", "permno", "stock", "code", "ric", "name"),
)
# The ISO codes of the currencies of stock exchanges, and the usual codes of their hundredths.
CURRENCIES = re.compile(
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DEM|DKK|EGP|ESP|EUR|FRF|GBP|GBp|GBX|"
    "HKD|HUF|IDR|ILA|ILS|INR|ISK|ITL|JOD|JPY|KES|KRW|KWD|KZT|LKR|MAD|MXN|MYR|NGN|NLG|NOK|NZD|OMR|"
    "PEN|PHP|PKR|PLN|QAR|RMB|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAC|ZAR|[$€£¥₩₹]",
    re.IGNORECASE,
)

# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = r"'*[=+\-@\t\r]"


@lru_cache(maxsize=1 << 16)
def fold(heading: str) -> str:
    """`Adj. Close*` and `adj_close` fold alike; `Change %` and `Change $` do not."""
    return re.sub(r"[^\w%$#^=]|_", "", unicodedata.normalize("NFKD", heading).casefold())


def fold_ticker(ticker: str) -> str:
    """`brk.b`, `BRK/B` and `BRK-B` fold alike."""
    return re.sub(r"[./ ]", "-", ticker.casefold().rstrip("."))


def is_one_of(heading: str, names: tuple[str, ...]) -> bool:
    return fold(heading) in _folded(names)


@lru_cache(maxsize=128)
def _folded(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(fold, names))


def escape_formula(text: str) -> str:
    return f"'{text}" if re.match(_FORMULA, text) else text


def unescape_formula(text: str) -> str:
    """Undo `escape_formula`."""
    return text[1:] if re.match(f"'{_FORMULA}", text) else text
