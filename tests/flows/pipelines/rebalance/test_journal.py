"""Retries, duplicates, late runs, damage and sudden death."""

import json
import multiprocessing
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from drcore import InputError
from tests.flows.pipelines.rebalance.desk import (
    PAPER,
    REAL,
    STORE,
    STUDY,
    by_hand,
    facts,
    on_schedule,
    orders,
    stored,
    warnings,
    write_holdings,
    write_prices,
    write_study,
)

WEDNESDAY, THURSDAY, FRIDAY = "2021-03-03", "2021-03-04", "2021-03-05"
PRICES = {"A": [9, 11, 10, 14, 14], "B": [21, 19, 20, 20, 20]}
# On Thursday 50 of A and 25 of B are worth 1,200, of which each should have 600.
THURSDAYS_ORDERS = [("sell", 8, "A"), ("buy", 5, "B")]


@pytest.fixture(autouse=True)
def _daily_study():
    write_prices(**PRICES)
    write_study(backtest='rebalance = "daily"')


def contents(run):
    return {path.name: path.read_bytes() for path in run.folder.iterdir()}


def test_concurrent_runs_give_one_set_of_orders_and_move_the_account_once(cli):
    by_hand(WEDNESDAY)
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(by_hand, [THURSDAY] * 4))
    assert sorted(outcome.is_news for outcome in outcomes) == [False, False, False, True]
    assert {outcome.run.id for outcome in outcomes} == {stored()[-1].id}
    assert orders(outcomes[0]) == THURSDAYS_ORDERS
    again = cli("rebalance", f"../{Path.cwd().name}/{STUDY}", "--as-of", THURSDAY, "--no-prefect")
    assert "these are its orders, not new ones" in again.err
    assert len(stored()) == 2


def test_changed_settings_redo_the_day_from_its_start():
    by_hand(WEDNESDAY)
    first = by_hand(THURSDAY)
    write_study(f"{PAPER}\nmin_trade = 500")
    second = by_hand(THURSDAY)
    assert (second.is_news, orders(second)) == (True, [])
    assert f"replace those of run {first.run.id}" in warnings(second)
    assert list(by_hand(FRIDAY).run.table("positions")["shares_before"]) == [50, 25]


def test_changed_holdings_or_a_lost_file_give_new_orders():
    write_study(REAL)
    write_holdings(A=100)
    assert orders(by_hand(WEDNESDAY)) == [("sell", 50, "A"), ("buy", 25, "B")]
    write_holdings(B=50)
    by_hand(WEDNESDAY).run.orders.unlink()
    assert orders(by_hand(WEDNESDAY)) == [("sell", 25, "B"), ("buy", 50, "A")]


def test_holdings_that_ignore_the_last_orders_are_questioned():
    write_study(REAL)
    write_holdings(A=100)
    by_hand(WEDNESDAY)
    assert "the same as before the orders of 2021-03-03" in warnings(by_hand(THURSDAY))
    write_holdings(A=50, B=35)
    assert "the same as before" not in warnings(by_hand(FRIDAY))


def test_a_late_run_never_replaces_newer_orders(cli):
    by_hand(WEDNESDAY)
    friday = by_hand(FRIDAY)
    assert f"stand, in run {friday.run.id}" in on_schedule(f"{THURSDAY} 18:30").reason
    past = by_hand(THURSDAY)
    assert (past.is_news, orders(past)) == (False, THURSDAYS_ORDERS)
    assert warnings(past).startswith("Do not send these orders")
    assert by_hand(THURSDAY).run.id == past.run.id
    assert by_hand(FRIDAY).run.id == friday.run.id
    assert "newer orders of 2021-03-05" in cli("rebalance", STUDY, "--as-of", WEDNESDAY).err


@pytest.mark.parametrize("account", [PAPER, REAL])
def test_a_run_dated_in_the_future_is_passed_over_and_kept(account):
    write_study(account, backtest='rebalance = "daily"')
    write_holdings(A=50, B=25)
    by_hand(WEDNESDAY)
    wrong = by_hand(FRIDAY).run
    manifest = wrong.folder / "manifest.json"
    facts_of_2062 = {**wrong.manifest["rebalance"], "date": "2062-03-05"}
    manifest.write_text(json.dumps({**wrong.manifest, "rebalance": facts_of_2062}))
    before = contents(wrong)

    mended = on_schedule(f"{THURSDAY} 18:30")
    assert (mended.is_news, orders(mended)) == (True, THURSDAYS_ORDERS)
    assert f"Run {wrong.id} is dated 2062-03-05" in warnings(mended)
    later = by_hand(FRIDAY)
    assert (later.is_news, "in the future" in warnings(later)) == (True, False)
    assert "Do not send" not in warnings(mended) + warnings(later)
    assert (len(stored()), contents(wrong)) == (4, before)


@pytest.mark.parametrize("name", ["manifest.json", "positions.parquet", "record.parquet"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("{}")])
def test_a_damaged_newest_run_is_an_error_and_no_step_back(name, damage):
    by_hand(WEDNESDAY)
    newest = by_hand(THURSDAY).run
    damage(newest.folder / name)
    with pytest.raises(InputError, match=f"{newest.id} is damaged"):
        by_hand(FRIDAY)
    shutil.rmtree(newest.folder)
    assert orders(by_hand(FRIDAY)) == THURSDAYS_ORDERS


WRITES = [
    "pandas.DataFrame.to_parquet",
    "flows.store.run.Run.create",
    "flows.store.reports.write_atomically",
    "flows.store.store._flush",
    "pathlib.Path.rename",
]


@pytest.mark.parametrize("stage", WRITES)
def test_a_failing_write_leaves_the_account_whole(cli, monkeypatch, stage):
    def fail(*arguments, **keywords):
        raise OSError(28, "No space left on device")

    before = contents(first := by_hand(WEDNESDAY).run)
    with monkeypatch.context() as patch:
        patch.setattr(stage, fail)
        code, _, err = cli("rebalance", STUDY, "--as-of", THURSDAY, "--no-prefect")
    assert (code, "No space left" in err) == (1, True)
    assert (len(stored()), contents(first), list(STORE.glob(".partial-*"))) == (1, before, [])
    assert orders(by_hand(THURSDAY)) == THURSDAYS_ORDERS


def die_at(stage):
    pytest.MonkeyPatch().setattr(stage, lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL))
    by_hand(THURSDAY)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "stage",
    [
        "flows.pipelines.rebalance.pipeline.load_data",
        "flows.pipelines.rebalance.steps.propose_orders",
        *WRITES,
        "flows.store.store._flush_names",
    ],
)
def test_a_killed_run_leaves_the_account_and_the_cache_whole(yahoo, stage):
    for ticker, closes in PRICES.items():
        yahoo.add(ticker, pd.Series(closes, pd.bdate_range("2021-03-01", periods=5), dtype=float))
    write_study(data='source = "yahoo"\ntickers = ["A", "B"]')
    before = contents(first := by_hand(WEDNESDAY).run)
    child = multiprocessing.get_context("fork").Process(target=die_at, args=[stage], daemon=True)
    child.start()
    child.join(timeout=60)
    assert child.exitcode == -signal.SIGKILL

    asked = len(yahoo.requests)
    retry = by_hand(THURSDAY)
    assert retry.is_news != stage.endswith("_flush_names")  # by then the run was published
    assert (orders(retry), facts(retry)["wealth"]) == (THURSDAYS_ORDERS, 1200)
    assert (len(stored()), contents(first), len(yahoo.requests)) == (2, before, asked)
