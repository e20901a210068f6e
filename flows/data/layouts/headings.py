"""What headings say that a column holds. `ohlc` checks the columns whose headings say nothing."""

import re
from collections.abc import Iterable

from flows.data.parsing import words
from flows.study import FileKind

# Each in the order of preference.
ADJUSTED = (
    *("adj close", "adjusted close", "close adj", "close adjusted"),
    *("adj price", "adjusted", "adjusted price", "cierre ajustado"),
    *("調整後終値", "終値調整値", "修正後終値", "复权收盘价", "수정종가"),
)
CLOSE = (
    *("close", "close/last", "closing price", "close price", "last", "last price", "px last"),
    *("último", "cierre", "schluss", "schlusskurs", "zuletzt", "dernier", "clôture"),
    *("chiusura", "fechamento", "zamkniecie", "price", "precio", "kurs", "nav"),
    *("終値", "收盘", "收盘价", "收盤", "收盤價", "종가", "закрытие", "slotkoers"),
)
# CRSP's price. It could be a ticker, so it counts only where a column describes an asset.
SIGNED_PRICE = ("prc", "dly prc", "mth prc")
UNADJUSTED = (*CLOSE, *SIGNED_PRICE)
PRICES = (*ADJUSTED, *CLOSE)
RETURN = ("total return", "return", "returns", "ret", "dly ret", "mth ret")
LOG_RETURN = ("log return", "log returns", "log ret", "ln return", "ln ret")
ANY = ("value", "rate")
SPLIT = ("stock splits", "split coefficient", "split factor", "split ratio")
DIVIDEND = ("dividends", "dividend amount", "div cash", "ex-dividend")
GAIN = ("capital gains", "capital gain")
DELISTING = ("dlret", "delret", "delisting return", "delisting ret", "delist return")
BAR = (
    *("open", "high", "low", "volume", "vol", "px open", "px high", "px low", "px volume"),
    *("bid", "ask"),
    *("apertura", "máximo", "mínimo", "volumen", "eröffnung", "hoch", "tief", "ouverture"),
    *("plus haut", "plus bas", "massimo", "minimo", "abertura", "máxima", "mínima", "otwarcie"),
    *("始値", "高値", "安値", "出来高", "开盘", "开盘价", "最高", "最高价", "最低", "最低价"),
    *("成交量", "開盤", "開盤價", "最高價", "最低價", "시가", "고가", "저가", "거래량"),
    *("открытие", "максимум", "минимум", "объем"),
)
CURRENCY = (
    *("currency", "currency code", "ccy", "crncy", "curcd", "curcdd", "währung", "devise"),
    *("moneda", "divisa", "moeda", "valuta", "waluta", "валюта", "通貨", "币种", "货币", "통화"),
)
OF_ONE_ASSET = (*PRICES, *RETURN, *LOG_RETURN, *BAR, *SPLIT, *DIVIDEND, *GAIN, *DELISTING)
DATE_PARTS = ("year", "quarter", "month", "week", "day", "weekday")
REMARKS = ("remark", "remarks", "comment", "comments", "notes")
ROW_NUMBERS = ("", "#", "index", "unnamed: 0", "row", "no", "nr", "n", "id")

_LOGARITHM = re.compile(
    r"((?<![a-z])(log|ln)|(?-i:Log))[\W_]*(ret|rend)|(ret(urns?)?|^r)[\W_]+log(?![a-z])|^l_?ret$"
    r"|logar[ií]th?m|continuously comp|\bstetig|[对對対][数數]",
    re.IGNORECASE,
)
_ADJUSTMENT = re.compile(
    r"split|adj|cfac|ajex|ajust|bereinigt|tot\w*[\W_]ret|复权|調整|수정", re.IGNORECASE
)


def of_values(kind: FileKind) -> tuple[str, ...]:
    """The headings under which an asset's values are sought."""
    if kind == "prices":
        return (*PRICES, *ANY, *SIGNED_PRICE)
    return (*LOG_RETURN, *RETURN, *ANY) if kind == "log-returns" else (*RETURN, *ANY, *LOG_RETURN)


def find(headings: Iterable[str], names: tuple[str, ...]) -> str | None:
    """The heading that spells the earliest of the names."""
    folded = {words.fold(heading): heading for heading in headings}
    return next((folded[name] for name in map(words.fold, names) if name in folded), None)


def names_log_returns(heading: str) -> bool:
    return bool(_LOGARITHM.search(heading))


def names_an_adjustment(heading: str) -> bool:
    return bool(_ADJUSTMENT.search(heading))


def is_like_a_ticker(heading: str) -> bool:
    return bool(re.fullmatch(r"[A-Z\d.^=\-/]+", heading))
