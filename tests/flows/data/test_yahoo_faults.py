"""Replies that are short or deny a ticker, and entries of the first format."""

import hashlib
import json
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from flows.data.yahoo.cache import Entry
from flows.support.errors import ServiceError
from tests.flows.data.yahoo_study import CACHE, CLOSES, days, get, series

LONG = series(*range(100, 394))


def evening(yahoo, day, **keys):
    yahoo.travel(f"{pd.Timestamp(day).date()} 18:30")
    return get("AAA", **keys)


def kinds(panel):
    return [notice.kind for notice in panel.notices]


@pytest.mark.parametrize(
    "reply",
    [LONG[-1:], LONG[-5:], LONG.drop(LONG.index[[50, 288]]), LONG.drop(LONG.index[-2])],
    ids=["one bar", "a cut start", "holes", "the last cached bar"],
)
def test_a_short_reply_loses_nothing(yahoo, reply):
    yahoo.add("AAA", LONG)
    evening(yahoo, LONG.index[-2])
    yahoo.add("AAA", reply)
    panel = evening(yahoo, LONG.index[-1])
    assert list(panel.table["AAA"]) == list(LONG)
    assert f"lacks {len(LONG) - len(reply)} of the 293 cached bars" in panel.notices[0].message
    assert list(get("AAA", offline=True).table["AAA"]) == list(LONG)


@pytest.mark.parametrize("bars", [1, 2])
def test_kept_bars_are_adjusted_for_the_events_of_a_short_reply(yahoo, bars):
    quotes = series(100, 100, 100, 48)  # a split in two, and then 2 for each new share
    events = {"splits": {"2023-08-11": 2}, "dividends": {"2023-08-11": 2}}
    yahoo.trade("AAA", quotes, **events)
    evening(yahoo, "2023-08-10")
    yahoo.trade("AAA", quotes[-bars:], **events)
    panel = evening(yahoo, "2023-08-11")
    assert list(panel.table["AAA"]) == pytest.approx([48] * 4)
    assert list(panel.quotes["AAA"]) == list(quotes)


def test_a_dividend_on_a_lost_bar_is_paid_once(yahoo):
    paid = {"2023-08-09": 2}
    yahoo.trade("AAA", series(100, 98, 98, 98), dividends=paid)
    evening(yahoo, "2023-08-10")
    yahoo.trade("AAA", series(100, None, 98, 98), dividends=paid)
    assert days(evening(yahoo, "2023-08-11").dividends["AAA"]) == {"08-09": 2}


@pytest.mark.parametrize("reply", [LONG[30:31], LONG[5:31] / 100], ids=["a gap", "another unit"])
def test_a_short_reply_that_does_not_fit_is_an_outage(yahoo, reply):
    yahoo.add("AAA", LONG)
    evening(yahoo, LONG.index[9])
    yahoo.add("AAA", reply)
    with pytest.raises(ServiceError, match=r"does not fit.*delete cache.AAA-"):
        evening(yahoo, LONG.index[30])
    assert list(get("AAA", offline=True).table["AAA"]) == list(LONG[:10])


def test_a_first_reply_that_is_cut_is_named_and_later_made_whole(yahoo):
    yahoo.add("AAA", LONG[40:41], first_trade="2023-08-08")
    assert kinds(evening(yahoo, LONG.index[40])) == ["short-reply"]
    yahoo.add("AAA", LONG)
    panel = evening(yahoo, LONG.index[41])
    assert (list(panel.table["AAA"]), kinds(panel)) == (list(LONG[:42]), [])


def test_a_null_close_is_asked_for_again_during_the_next_session(yahoo):
    yahoo.add("AAA", series(100, None, 102))
    yahoo.travel("2023-08-10 10:00")
    assert list(get("AAA").table["AAA"]) == [100]
    yahoo.add("AAA", series(100, 101, 102))
    assert list(get("AAA").table["AAA"]) == [100, 101]


def test_a_cached_ticker_that_yahoo_denies_is_an_outage_until_it_is_called_delisted(yahoo):
    yahoo.add("AAA", CLOSES)
    evening(yahoo, "2023-08-09")
    del yahoo.listings["AAA"]
    with pytest.raises(ServiceError, match=r"usually an outage.*data\.delisted") as caught:
        evening(yahoo, "2023-08-10")
    assert "spelling" not in str(caught.value)
    panel = evening(yahoo, "2023-08-10", delisted=["AAA"])
    assert (list(panel.table["AAA"]), kinds(panel)) == ([100, 102], ["delisted"])


def write_format_1(ticker, closes, currency, dividend=np.nan):
    """An entry as the first release wrote it."""
    times = {"fetched": "2023-08-11T22:30:00+00:00", "expires": "2023-08-12T04:00:00+00:00"}
    header = {"format": 1, "ticker": ticker, "currency": currency, **times}
    bars = pd.DataFrame({"adjusted": closes, "quote": closes, "split": np.nan, "dividend": np.nan})
    bars.iloc[1, 3] = dividend
    dates = closes.index.to_numpy("datetime64[us]")
    content = json.dumps(header).encode() + dates.tobytes() + bars.to_numpy("<f8").tobytes()
    header["sha256"] = hashlib.sha256(content).hexdigest()
    columns = {"date": dates, **{name: bars[name].to_numpy() for name in bars}}
    CACHE.mkdir(exist_ok=True)
    table = pa.table(columns, metadata={"drcore": json.dumps(header)})
    pq.write_table(table, Entry(CACHE, ticker).path)


def test_entries_of_format_1_open_offline_say_what_they_lack_and_are_replaced_online(yahoo):
    write_format_1("AAA", CLOSES, "EUR", dividend=0.01)
    write_format_1("BBB", CLOSES, "USD")
    write_format_1("EURUSD=X", series(1, 1, 2, 2), "USD")
    panel = get("AAA", "BBB", currency="USD", offline=True)
    assert list(panel.table["AAA"]) == [100, 102, 202, 208]
    rates, payouts = (notice.message for notice in panel.notices if notice.kind == "old-cache")
    assert re.search("of EURUSD=X is .* a day late", rates)
    assert re.search("of AAA is .* capital gains", payouts)

    yahoo.add("AAA", CLOSES, currency="EUR")
    yahoo.add("EURUSD=X", series(1, 2, 2, 2))
    panel = get("AAA", "BBB", currency="USD", end="2023-08-10")  # BBB has left Yahoo
    assert panel.table.to_numpy().tolist() == [[100, 100], [204, 102], [202, 101]]
    assert "old-cache" not in kinds(panel)
