"""Bring one ticker's cached history up to date, and lose none of it to a faulty reply."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from flows.data.yahoo import client
from flows.data.yahoo.history import EVENTS, PriceHistory
from flows.support.errors import ServiceError, VanishedError

# A weekend with a holiday on both sides. A longer gap could hide a split or a dividend.
_LONGEST_GAP = pd.Timedelta(days=5)
# Yahoo corrects a close by less. A change of unit or of company moves it by more.
_SAME_QUOTE = 0.02


def refresh(
    ticker: str, cached: PriceHistory | None, file: Path
) -> tuple[PriceHistory, Notice | None]:
    """The history to cache in `file`, and a notice if Yahoo's reply lacked some of it."""
    if cached is None:
        return client.fetch(ticker), None
    if not (cached.details.old_until or cached.starts_late):
        with suppress(InputError):  # Yahoo no longer has the overlap, so its history has changed
            recent = client.fetch(ticker, cached.overlap.index[0].date())
            if extended := cached.extended(recent):
                return extended, None
    try:
        reply = client.fetch(ticker)
    except InputError:
        raise VanishedError(
            f"Yahoo has no data for {ticker}, which it delivered up to "
            f"{cached.bars.index[-1]:%Y-%m-%d}. That is usually an outage. If {ticker} has really "
            "stopped trading, list it in data.delisted."
        ) from None
    lost = cached.bars.index.difference(reply.bars.index)
    if lost.empty:
        return reply, None
    fault = (
        f"Yahoo's reply for {ticker} lacks {len(lost)} of the {len(cached.bars)} cached bars, "
        f"between {lost[0]:%Y-%m-%d} and {lost[-1]:%Y-%m-%d}"
    )
    remedy = f"If Yahoo's shorter history is the true one, delete {file}."
    if (joined := _splice(cached, reply, lost[-1])) is None:
        raise ServiceError(f"{fault}, and does not fit the rest. The cache is kept. {remedy}")
    message = f"{fault}. The cached bars are kept. {remedy}"
    return joined, Notice("short-reply", message, ticker, lost[-1].date())


def _splice(
    cached: PriceHistory, reply: PriceHistory, last_lost: pd.Timestamp
) -> PriceHistory | None:
    """The cached bars until past the last lost one, then the reply's. None if they do not fit."""
    shared = cached.bars.index.intersection(reply.bars.index)
    # The bar after a hole is the cache's too: the reply moves the hole's events onto it.
    later = shared[shared > last_lost]
    seam = later[0] if len(later) else last_lost
    kept, new = cached.bars.loc[:seam].copy(), reply.bars[reply.bars.index > seam]
    scale = _scale_at(seam, kept, reply.bars) if len(later) else _scale_across(kept, new)
    if reply.currency != cached.currency or not scale > 0:
        return None
    kept["adjusted"] *= scale
    kept["open"] = kept["open"].fillna(reply.bars["open"])
    details = replace(
        reply.details,
        dividend_currencies={
            **cached.details.dividend_currencies,
            **reply.details.dividend_currencies,
        },
        old_until=min(cached.details.old_until, f"{seam:%Y-%m-%d}"),
    )
    return replace(reply, bars=pd.concat([kept, new]), details=details)


def _scale_at(day: pd.Timestamp, old: pd.DataFrame, new: pd.DataFrame) -> float:
    """By how much later events have restated the adjusted closes, from a bar that both have."""
    then, now = old.loc[:day].iloc[-1], new.loc[:day].iloc[-1]
    if not np.isclose(now["quote"], then["quote"], rtol=_SAME_QUOTE):
        return np.nan
    return _adjustment(now) / _adjustment(then)


def _scale_across(old: pd.DataFrame, new: pd.DataFrame) -> float:
    """As `_scale_at`, where no bar is shared: from the events of the first new bar."""
    if new.empty:
        return 1.0
    last, first = old.iloc[-1], new.iloc[0]
    is_repeated = (last[EVENTS].notna() & first[EVENTS].notna()).any()
    if is_repeated or new.index[0] - old.index[-1] > _LONGEST_GAP:
        return np.nan
    split = np.nan_to_num(first["split"], nan=1.0)
    paid = first[["dividend", "capital_gain"]].fillna(0.0).max()  # a dividend includes the gain
    before = _adjustment(first) * (1 / split - (paid / last["quote"] if paid else 0.0))
    return float(before / _adjustment(last))


def _adjustment(bar: "pd.Series[float]") -> float:
    """A yield can be zero, and is never adjusted."""
    return float(bar["adjusted"] / bar["quote"]) if bar["quote"] else 1.0
