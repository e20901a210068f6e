import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from drcore import InputError
from flows.data.yahoo import cache, client
from flows.data.yahoo.cache import CacheEntry
from flows.support.errors import ServiceError
from tests.flows.data.yahoo.study import CACHE, CLOSES, days, get, series

# Stops with the lock held and half a file written.
STALLED_WRITER = """
import sys
from pathlib import Path
from flows.data.yahoo import cache

def stall(table, file):
    file.write(b"PAR1")
    file.flush()
    print("writing", flush=True)
    sys.stdin.read()

cache.pq.write_table = stall
entry = cache.CacheEntry(Path("cache"), "AAA")
with entry.locked():
    entry.write(entry.read())
"""


def evening(yahoo, day, **keys):
    yahoo.travel(f"2023-{day} 18:30")
    return get("AAA", **keys)


def test_new_bars_are_appended_without_fetching_the_history_again(yahoo):
    yahoo.trade("AAA", series(*range(100, 120)))
    evening(yahoo, "08-28")
    assert list(evening(yahoo, "09-04").table["AAA"]) == list(range(100, 120))
    assert yahoo.whole_histories == ["AAA"]


def test_a_split_after_caching_is_no_loss(yahoo):
    yahoo.trade("AAA", series(100, 50), splits={"2023-08-09": 2})
    assert list(evening(yahoo, "08-08").table["AAA"]) == [100]
    panel = evening(yahoo, "08-09")
    assert list(panel.table["AAA"]) == [50, 50]
    assert list(panel.quotes["AAA"]) == [100, 50]


def test_a_dividend_after_caching_is_no_loss(yahoo):
    yahoo.trade("AAA", series(100, 98), dividends={"2023-08-09": 2})
    evening(yahoo, "08-08")
    assert list(evening(yahoo, "08-09").table["AAA"]) == pytest.approx([98, 98])


def test_a_revision_without_an_event_replaces_the_whole_history(yahoo):
    yahoo.add("AAA", series(*[100] * 20))
    evening(yahoo, "09-01")
    yahoo.add("AAA", series(*[99.9] * 20))
    assert set(evening(yahoo, "09-04").table["AAA"]) == {99.9}


def test_day_by_day_the_cache_gives_what_was_traded(yahoo):
    quotes = series(*[100] * 12, 98, 98, 49, 49, 48, 480)
    events = {
        "splits": {"2023-08-28": 2, "2023-08-31": 0.1},
        "dividends": {"2023-08-24": 2, "2023-08-30": 1},
    }
    yahoo.trade("AAA", quotes, **events)
    for date in quotes.index[10:]:
        panel = evening(yahoo, f"{date:%m-%d}")
        assert list(panel.quotes["AAA"]) == pytest.approx(list(quotes[:date]))
        assert np.allclose(panel.table["AAA"], quotes[date])  # no holder gained or lost
    assert days(panel.splits["AAA"]) == {"08-28": 2, "08-31": 0.1}
    assert days(panel.dividends["AAA"]) == pytest.approx({"08-24": 2, "08-30": 1})


def test_yahoo_is_not_asked_when_it_can_have_nothing_new(yahoo):
    yahoo.add("AAA", CLOSES)
    evening(yahoo, "08-10")
    yahoo.requests.clear()
    evening(yahoo, "08-10")
    evening(yahoo, "08-11", end="2023-08-09")
    assert yahoo.requests == []


def test_a_bar_that_comes_late_is_picked_up_the_same_evening(yahoo):
    yahoo.add("AAA", series(100, None))
    assert list(evening(yahoo, "08-09").table["AAA"]) == [100]
    yahoo.add("AAA", series(100, 101))
    assert list(evening(yahoo, "08-09").table["AAA"]) == [100, 101]


def test_an_outage_neither_serves_nor_harms_an_old_entry(yahoo):
    yahoo.add("AAA", CLOSES)
    evening(yahoo, "08-09")
    yahoo.fail("AAA", 500)
    with pytest.raises(ServiceError):
        evening(yahoo, "08-10")
    assert list(get("AAA", offline=True).table["AAA"]) == [100, 102]


def test_offline_asks_nothing_and_says_how_old_the_cache_is(yahoo):
    yahoo.add("AAA", CLOSES)
    evening(yahoo, "08-08")
    yahoo.requests.clear()
    [notice] = evening(yahoo, "08-11", offline=True).notices
    assert "3 days old: AAA was fetched on 2023-08-08 22:30 UTC" in notice.message
    with pytest.raises(InputError, match="no entry for 'BBB'"):
        get("AAA", "BBB", offline=True)
    assert yahoo.requests == []


def empty(path):
    path.write_bytes(b"")


def cut(path):
    path.write_bytes(path.read_bytes()[:-20])


def alter(path):
    table = pq.read_table(path)
    pq.write_table(table.set_column(1, "adjusted", [[100.0, 98.0, 101.0, 104.0]]), path)


@pytest.mark.parametrize("damage", [empty, cut, alter])
def test_a_damaged_entry_is_fetched_again(yahoo, damage):
    yahoo.add("AAA", CLOSES)
    get("AAA")
    damage(CacheEntry(CACHE, "AAA").path)
    with pytest.raises(InputError, match="unreadable entry for 'AAA'"):
        get("AAA", offline=True)
    panel = get("AAA")
    assert list(panel.table["AAA"]) == list(CLOSES)
    assert [(notice.kind, notice.asset) for notice in panel.notices] == [("cache", "AAA")]
    assert get("AAA").notices == ()


def test_an_entry_of_another_format_is_fetched_again(yahoo, monkeypatch):
    yahoo.add("AAA", CLOSES)
    with monkeypatch.context() as later:
        later.setattr(cache, "FORMAT_VERSION", 3)
        later.setitem(cache._COLUMNS_OF_FORMAT, 3, ["quote"])
        get("AAA")
    assert [notice.kind for notice in get("AAA").notices] == ["cache"]


def test_names_stay_in_the_folder_and_apart_on_a_case_blind_disk():
    tickers = ["../A", "/A", "..", "A\\B", "BRK-B", "BRK.B", "BRK_B", "PRN", "X" * 300]
    paths = [CacheEntry(CACHE, ticker).path for ticker in tickers]
    assert {path.parent for path in paths} == {CACHE}
    assert len({path.name.lower() for path in paths}) == len(tickers)


def test_a_cache_that_cannot_be_written_is_named(yahoo):
    CACHE.touch()
    with pytest.raises(InputError, match="Cannot write the cache in cache"):
        get("AAA")


def test_concurrent_runs_fetch_a_history_once(yahoo):
    yahoo.add("AAA", CLOSES)
    with ThreadPoolExecutor(4) as pool:
        panels = list(pool.map(get, ["AAA"] * 4))
    assert [list(panel.table["AAA"]) for panel in panels] == [list(CLOSES)] * 4
    assert yahoo.whole_histories == ["AAA"]


def test_four_tickers_are_fetched_at_a_time(yahoo, monkeypatch):
    together, threads, fetch = threading.Barrier(4, timeout=30), set(), client.fetch

    def watched(ticker):
        threads.add(threading.get_ident())
        together.wait()
        return fetch(ticker)

    monkeypatch.setattr(client, "fetch", watched)
    for ticker in "ABCDEFGH":
        yahoo.add(ticker, CLOSES)
    assert get(*"ABCDEFGH").table.columns.equals(pd.Index(list("ABCDEFGH")))
    assert len(threads) == 4


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no undecodable paths")
def test_the_cache_may_lie_in_a_folder_that_the_locale_cannot_spell(yahoo, monkeypatch):
    folder = Path("zoë".encode().decode("ascii", "surrogateescape"))
    monkeypatch.setattr("tests.flows.data.yahoo.study.CACHE", folder)
    yahoo.add("AAA", CLOSES)
    get("AAA")
    assert list(get("AAA", offline=True).table["AAA"]) == list(CLOSES)
    assert len(list(folder.glob("*.parquet"))) == 1


def test_a_killed_writer_leaves_the_entry_whole_and_the_lock_free(yahoo, monkeypatch):
    yahoo.add("AAA", CLOSES)
    evening(yahoo, "08-09")
    monkeypatch.setattr("flows.data.yahoo.cache.LOCK_SECONDS", 0.1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", STALLED_WRITER], text=True, **pipes) as writer:
        assert writer.stdout.readline() == "writing\n"
        with pytest.raises(ServiceError, match="Another run"):
            evening(yahoo, "08-11")
        writer.kill()
    panel = evening(yahoo, "08-11")
    assert (list(panel.table["AAA"]), panel.notices) == (list(CLOSES), ())
    assert not list(CACHE.glob("*.draft"))
