"""Amounts with their currency, and their worth in the currency of the study's prices."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from drcore import InputError
from flows.study import HoldingsFile

_CODES = (
    "USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|HKD|SGD|CNY|CNH|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|ILS"
    "|ILA|ZAR|ZAc|INR|KRW|TWD|THB|MYR|IDR|PHP|MXN|BRL|CLP|COP|ARS|AED|SAR|KWD|ISK|RUB"
    "|QAR|BHD|OMR|JOD|EGP|NGN|KES|VND|PKR|LKR|BDT|KZT|UAH|BGN|RSD"
)
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY",
    "円": "JPY",
    "₹": "INR",
    "₩": "KRW",
    "US$": "USD",
    "C$": "CAD",
    "CA$": "CAD",
    "A$": "AUD",
    "HK$": "HKD",
    "R$": "BRL",
    "GBp": "GBX",
    "(p)": "GBX",
    "pence": "GBX",
    "ZAc": "ZAC",
}
_NAMES = {
    "canadian dollar": "CAD",
    "australian dollar": "AUD",
    "hong kong dollar": "HKD",
    "singapore dollar": "SGD",
    "u.?s.? dollar": "USD",
    "dollar": "$",
    "euro": "EUR",
    "pound": "GBP",
    "sterling": "GBP",
    "yen": "JPY",
    "franc": "CHF",
    "yuan": "CNY",
    "rupee": "INR",
}
CURRENCY = re.compile(
    rf"(?<![A-Za-z])(?:{_CODES}|pence)(?![A-Za-z])|[A-Z]{{0,2}}\$|[€£¥円₹₩]|\(p\)"
)
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN")
_HUNDREDTHS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}


def currency_in(text: str) -> str:
    """The currency that a heading or a cell names, `$` for any dollar, or else nothing."""
    found = [_SIGNS.get(name, name) for name in CURRENCY.findall(text)]
    return next((name for name in found if name != "$"), "$" if found else "")


def currency_named(label: str) -> str:
    """As `currency_in`, for the label of some cash, which may also say "Japanese yen"."""
    names = (code for name, code in _NAMES.items() if re.search(rf"\b{name}s?\b", label, re.I))
    return currency_in(label) or next(names, "")


def capitals(heading: str) -> str:
    """With the code in `value_eur` as `currency_in` knows it. GBp is pence, and stays."""
    spelt = re.sub(r"(?i)pence|\(p\)", lambda match: match[0].lower(), heading)
    return re.sub(r"(?<![A-Za-z])[A-Za-z][a-z]{2}(?![A-Za-z])", lambda m: m[0].upper(), spelt)


@dataclass(frozen=True)
class Money:
    """`currency` is empty where the file does not say."""

    amount: float
    currency: str = ""


@dataclass(frozen=True)
class Converter:
    """Converts to `base`, the currency of the study's prices, which is empty if nobody says."""

    base: str
    file: HoldingsFile

    @classmethod
    def find(cls, file: HoldingsFile, known: str | None, of_positions: Iterable[str]) -> Self:
        """Prices from a file have no currency. They are taken to be in that of the positions."""
        if known and file.currency not in (None, known):
            raise InputError(
                f"live.holdings.currency: the prices are in {known}, not {file.currency}. "
                "Remove the key."
            )
        if base := known or file.currency:
            return cls(base, file)
        found = set(of_positions) - {""}
        if found & set(_DOLLARS):
            found.discard("$")
        if len(found) > 1:
            found = {_HUNDREDTHS.get(code, code) for code in found}
        if len(found) > 1:
            codes = sorted(code.replace("$", "USD") for code in found)
            first, *others = sorted(codes, key=lambda code: code not in ("USD", "EUR"))
            rates = ", ".join(f"{code} = RATE" for code in others)
            raise InputError(
                f"No orders: {file.path} has amounts in {first} and {', '.join(others)}, and the "
                "currency of the study's prices is not known. They must all be in one. Name it, "
                f'and the worth of the others in it, as in `currency = "{first}"` and '
                f"`rates = {{{rates}}}` under live.holdings."
            )
        return cls(next(iter(found), ""), file)

    def convert(self, money: Money | None) -> float | None:
        """None if there is no amount, or no rate for its currency."""
        if money is None or (rate := self._rate(money.currency)) is None:
            return None
        return money.amount * rate * (self.file.scale or 1.0)

    def _rate(self, code: str) -> float | None:
        rates = self.file.rates or {}
        code, base = ("USD" if code == "$" and self.base not in _DOLLARS else code), self.base
        if code in ("", "$", base):
            return 1.0
        if code in rates:
            return rates[code]
        if base == "" or (base, code) == ("$", "USD"):
            return 1.0
        if _HUNDREDTHS.get(base) == code:
            return 100.0
        whole = self._rate(_HUNDREDTHS[code]) if code in _HUNDREDTHS else None
        return whole and whole / 100
