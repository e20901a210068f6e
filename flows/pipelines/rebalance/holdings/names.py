"""From the file's name for a holding to the study's ticker."""

import re
from collections.abc import Collection

from drcore import InputError
from flows.data.parsing.words import fold_ticker
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.columns import quoted
from flows.pipelines.rebalance.holdings.money import CURRENCY
from flows.pipelines.rebalance.holdings.rows import Row
from flows.study import HoldingsFile

ISIN = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d")


def find_ticker(row: Row, file: HoldingsFile, assets: Collection[str]) -> str:
    """The file's own name if the study has no such asset."""
    given = file.tickers or {}
    name = given.get(row["ticker"]) or given.get(row["name"]) or row["ticker"]
    if name in assets:
        return name
    # Brokers write BRK.B or BRK/B for Yahoo's BRK-B. Missing that would buy it a second time.
    alike = [asset for asset in assets if fold_ticker(asset) == fold_ticker(name)]
    if len(alike) > 1:
        raise InputError(f"live.holdings: {name} could be {' or '.join(alike)}. Spell it as one.")
    # A name is weak evidence, so it serves only where the reconciliation will test it.
    if not alike and ISIN.fullmatch(name) and (row.price or row.value):
        company = re.fullmatch(r"(\S+)( [A-Za-z.]{2,5})?", row["name"])
        alike = [company[1]] if company and company[1] in assets else []
    return alike[0] if alike else name


def advice_on_stray(row: Row, assets: Collection[str]) -> str:
    """The key to set if a holding outside the study looks like cash, or like one of its assets."""
    name = row["ticker"]
    text = words.plain(f"{name} {row['name']}")
    is_money = words.MONEY_MARKET.search(text) or words.CASH.fullmatch(words.plain(name))
    if row.is_at_par or is_money or CURRENCY.fullmatch(name) or re.fullmatch("[A-Z]{3}XX", name):
        return f" If it is cash, set `cash_rows = [{quoted(name)}]` under live.holdings."
    parts = re.split(r"[.: ]", name)
    alike = [asset for asset in assets if asset.partition(".")[0] in parts]
    if not alike and not ISIN.fullmatch(name):
        return ""
    key = f"tickers = {{{quoted(name)} = {quoted(alike[0] if alike else 'TICKER')}}}"
    return f" If the study has it by another name, set `{key}` under live.holdings."
