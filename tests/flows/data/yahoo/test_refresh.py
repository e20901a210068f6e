"""Replies that are short or deny a ticker, and entries of the first format."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from flows.support.errors import ServiceError
from tests.flows.data.yahoo.study import CACHE, CLOSES, days, get, series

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


def test_entries_of_format_1_open_offline_say_what_they_lack_and_are_replaced_online(yahoo):
    # From version 0.1.0: CLOSES in euros, with a dividend, and in dollars; rates 1, 1, 2, 2.
    shutil.copytree(Path(__file__).parent / "format_1", CACHE)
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
