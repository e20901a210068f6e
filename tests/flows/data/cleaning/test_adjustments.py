"""A history must agree with itself: spikes, splits and adjusted closes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from flows.data import load_data
from flows.study import parse_study
from tests.flows.pipelines.rebalance.desk import FILE, by_hand, facts, write_study

DAYS = pd.bdate_range("2021-03-01", periods=120)
# A holder's true returns: 1% up and down in turn, and so +1% on each even row.
TRUE = np.resize([0.01, -0.01], len(DAYS))
REPAIR = {"on_bad_adjustment": "repair"}
YAHOO = {"source": "yahoo", "tickers": ["A"]}


def load(backtest=None, **keys):
    data = keys if "source" in keys else {"source": "file", "path": "*.csv", **keys}
    study = parse_study({"name": "test", "data": data, "backtest": backtest or {}}, Path())
    return load_data(study, Path("runs"))


def alarms(dataset):
    return [n for n in dataset.notices if n.kind in ("spike", "likely-split", "bad-adjustment")]


def by_row(values):
    return pd.Series(values, dtype=float).reindex(range(len(DAYS)), fill_value=0.0).to_numpy()


def history(paid, listed=None, adjusted_for=None, returns=TRUE):
    """Yahoo's columns for a share that pays these parts of its price, by row."""
    closes = 100 * np.cumprod((1 + returns) * (1 - by_row(paid)))
    steps = 1 - by_row(paid if adjusted_for is None else adjusted_for)
    columns = {
        "Close": closes,
        "Adj Close": closes * steps.prod() / steps.cumprod(),
        "Dividends": by_row(paid if listed is None else listed) * np.roll(closes, 1),
        "Stock Splits": 0.0,
    }
    return pd.DataFrame(columns, DAYS.rename("Date"))


@pytest.fixture(params=["file", "yahoo"])
def serve(request):
    """Put a history where a study finds it, and give that study's `[data]`."""

    def put(bars):
        if request.param == "file":
            bars.to_csv("A.csv")
            return {"source": "file", "path": "A.csv"}
        events = {
            name: dict(bars[column][bars[column] > 0])
            for name, column in (("dividends", "Dividends"), ("gains", "Capital Gains"))
            if column in bars
        }
        request.getfixturevalue("yahoo").add(
            "A", bars["Close"], adjusted=bars["Adj Close"], **events
        )
        return YAHOO

    return put


def assert_true_returns(dataset):
    np.testing.assert_allclose(dataset.returns()["A"], TRUE[1:], atol=1e-6)


QUARTERLY = dict.fromkeys(range(10, 120, 20), 0.03)


@pytest.mark.parametrize(
    ("paid", "adjusted_for", "wrong"),
    [
        ({50: 0.4}, {50: 0.004}, "-39.2%"),  # 1.01 x 0.6 / 0.996
        ({50: 0.2}, {50: 0.4}, "+34.7%"),  # 1.01 x 0.8 / 0.6
        ({50: 0.01}, {}, "-0.0%"),
        ({}, {50: 0.3}, "+44.3%"),
    ],
    ids=["100 times too small", "counted twice", "not adjusted", "never paid"],
)
def test_a_wrong_adjustment_is_named_with_both_returns_and_repaired(
    serve, paid, adjusted_for, wrong
):
    bars = history(paid, adjusted_for=adjusted_for)
    data = serve(bars)
    (notice,) = alarms(kept := load(**data))
    assert (notice.kind, notice.asset, notice.date) == ("bad-adjustment", "A", DAYS[50].date())
    assert f"On 2021-05-10 it returns {wrong}, but +1.0%" in notice.message
    np.testing.assert_allclose(kept.table["A"], bars["Adj Close"])
    assert_true_returns(repaired := load(**data, **REPAIR))
    assert repaired.table["A"].iloc[-1] == pytest.approx(bars["Close"].iloc[-1])
    assert "judged with later rows" in alarms(repaired)[0].message
    with pytest.raises(InputError, match=r"2021-05-10.*on_bad_adjustment"):
        load(**data, on_bad_adjustment="raise")


@pytest.mark.parametrize("listed", [5.0, 0.5, 0.0005, 0.0])
def test_a_wrong_dividend_changes_no_return_and_is_itself_repaired(serve, listed):
    dataset = load(**serve(history({50: 0.08}, {50: listed})), **REPAIR)
    assert_true_returns(dataset)
    assert "the closes bear out the adjusted price" in alarms(dataset)[0].message
    paid = 0.08 * dataset.panel.quotes["A"].iloc[49]
    assert dict(dataset.panel.dividends["A"].dropna()) == {DAYS[50]: pytest.approx(paid)}


def test_small_dividends_are_decided_together_and_not_alone():
    history({10: 0.03}, adjusted_for={10: 0.0003}).to_csv("A.csv")
    alone = load(**REPAIR)
    assert "do not show which is right" in alarms(alone)[0].message
    assert alone.returns()["A"].iloc[9] == pytest.approx(1.01 * 0.97 / 0.9997 - 1)
    history(QUARTERLY, adjusted_for=dict.fromkeys(QUARTERLY, 0.0003)).to_csv("A.csv")
    assert_true_returns(load(**REPAIR))


def test_a_dividend_that_is_listed_a_day_late_is_not_counted_twice():
    history({50: 0.004}, {51: 0.004}).to_csv("A.csv")
    assert_true_returns(load(**REPAIR))


def test_a_dividend_that_repeats_another_in_pence_is_dropped():
    history({54: 0.02}, {50: 2.0, 54: 0.02}, {50: 0.02, 54: 0.02}).to_csv("A.csv")
    assert_true_returns(dataset := load(**REPAIR))
    assert list(dataset.panel.dividends["A"].dropna().index) == [DAYS[54]]


def test_a_reply_without_adjusted_closes_is_noticed_and_adjusted(yahoo):
    bars = history(dict.fromkeys(QUARTERLY, 0.004))
    yahoo.add("A", bars["Close"], adjusted=False, dividends=dict(bars["Dividends"].iloc[10::20]))
    assert any(
        notice.asset == "A" and "dividend" in notice.message for notice in load(**YAHOO).notices
    )
    assert_true_returns(load(**YAHOO, **REPAIR))


@pytest.mark.parametrize("dropped", [["Stock Splits"], ["Adj Close"], []])
def test_a_file_is_checked_with_the_columns_that_it_has_whatever_the_others_have(dropped):
    history(QUARTERLY, adjusted_for={}).drop(columns=dropped).to_csv("A.csv")
    history({})[["Adj Close"]].to_csv("B.csv")
    assert [notice.asset for notice in alarms(load())] == ["A"]
    assert_true_returns(load(**REPAIR))


def test_only_the_studys_dates_are_checked():
    history({50: 0.4}, adjusted_for={}).to_csv("A.csv")
    assert not alarms(load(end=DAYS[49].date())) + alarms(load(start=DAYS[50].date()))


@pytest.mark.parametrize("seed", range(12))
def test_sound_histories_are_quiet_however_they_are_rounded(seed):
    random = np.random.default_rng(seed)
    paid = {row: random.uniform(0, 0.08) for row in QUARTERLY}
    bars = history(paid, returns=0.012 * random.standard_t(4, len(DAYS)))
    if seed % 2:  # CRSP's rule: the dividend is added to the close
        growth = (bars["Close"] + bars["Dividends"]) / bars["Close"].shift()
        bars["Adj Close"] = 70 * growth.fillna(1).cumprod()
    scale, decimals = [(1, 6), (0.02, 2), (3, 0)][seed % 3]
    (bars * scale).round({"Close": decimals, "Adj Close": decimals}).to_csv("A.csv")
    assert not alarms(load())


def test_a_close_that_is_adjusted_already_is_not_adjusted_again():
    bars = history(QUARTERLY)
    bars.assign(Close=bars["Adj Close"]).drop(columns="Adj Close").to_csv("A.csv")
    dataset = load(**REPAIR)
    assert not alarms(dataset)
    assert_true_returns(dataset)


@pytest.mark.parametrize("headings", [["close"], ["close", "adjusted_close"]])
def test_closes_that_fall_by_a_listed_split_are_noticed_and_repaired(headings):
    closes = [110, 111.1, 110, 100, 101]
    columns = dict.fromkeys(headings, closes) | {"dividend_amount": 0}
    columns["split_coefficient"] = [1, 1, 1, 1.1, 1]
    pd.DataFrame(columns, DAYS[:5].rename("date")).to_csv("A.csv")
    (notice,) = alarms(load())
    assert "On 2021-03-04 it returns -9.1%, but +0.0% after the listed split" in notice.message
    repaired = load(**REPAIR)
    np.testing.assert_allclose(repaired.table["A"], [100, 101, 100, 100, 101])
    if repaired.panel.quotes is not None:
        np.testing.assert_allclose(repaired.panel.quotes["A"], closes)


def test_a_fall_on_the_day_of_a_small_stock_dividend_is_no_reason_to_doubt_an_adjusted_close():
    bars = history({}, returns=TRUE + by_row({50: -0.06}))
    bars.assign(**{"Stock Splits": by_row({50: 1.05})}).to_csv("A.csv")
    assert not alarms(load())


def write_prices(factors, kind="prices"):
    prices = pd.Series(100 * np.cumprod(1 + TRUE) * factors, DAYS.rename("date"), name="A")
    values = {
        "prices": prices,
        "returns": prices.pct_change(),
        "percent": 100 * prices.pct_change(),
    }
    values[kind].dropna().to_csv("prices.csv")


@pytest.mark.parametrize("kind", ["prices", "returns", "percent"])
@pytest.mark.parametrize("factor", [0.4, 0.5, 0.78, 1.6, 2.5])
def test_a_price_that_comes_straight_back_is_a_spike(kind, factor):
    write_prices(np.where(np.arange(len(DAYS)) == 50, factor, 1), kind)
    (notice,) = alarms(kept := load(kind=kind))
    assert (notice.kind, notice.asset, notice.date) == ("spike", "A", DAYS[50].date())
    assert f"{1.01 * factor - 1:+.1%} on 2021-05-10 and {0.99 / factor - 1:+.1%}" in notice.message
    assert kept.returns()["A"].iloc[49] == pytest.approx(1.01 * factor - 1)
    repaired = load(kind=kind, on_spike="repair")
    np.testing.assert_allclose(repaired.returns()["A"].iloc[49:51], [0, -0.0001], atol=1e-12)
    assert "hindsight" in alarms(repaired)[0].message
    with pytest.raises(InputError, match=r"2021-05-10.*on_spike"):
        load(kind=kind, on_spike="raise")


def test_a_jump_on_the_last_row_is_questioned_and_never_repaired():
    write_prices(np.append(np.ones(len(DAYS) - 1), 1.6))
    (notice,) = alarms(dataset := load(on_spike="repair"))
    assert (notice.date, "before you trade" in notice.message) == (DAYS[-1].date(), True)
    assert dataset.returns()["A"].iloc[-1] == pytest.approx(0.99 * 1.6 - 1)


@pytest.mark.parametrize(("ratio", "count"), [(1.5, 1), (2.5, 1), (3, 1), (0.1, 1), (1.2, 0)])
def test_a_lasting_jump_of_a_splits_size_is_flagged(ratio, count):
    write_prices(np.where(np.arange(len(DAYS)) < 50, ratio, 1))
    assert [(n.kind, n.date) for n in alarms(load())] == [("likely-split", DAYS[50].date())] * count


def test_a_benchmarks_gap_is_not_every_assets():
    prices = pd.DataFrame(dict.fromkeys("AB", 100 * np.cumprod(1 + TRUE)), DAYS.rename("date"))
    prices.iloc[40:70, 1] = np.nan
    prices.to_csv("prices.csv")
    assert [n.asset for n in load({"benchmark": "B"}).notices if n.kind == "gap"] == ["B"]


def fund(dividend, gain):
    columns = {"Close": [99, 101, 100, 90], "Adj Close": [89.1, 90.9, 90, 90], "Stock Splits": 0}
    columns |= {"Dividends": [0, 0, 0, dividend], "Capital Gains": [0, 0, 0, gain]}
    return pd.DataFrame(columns, DAYS[:4].rename("Date"), dtype=float)


@pytest.mark.parametrize(("dividend", "gain"), [(0, 10), (10, 10), (1, 9)])
def test_a_paper_account_is_paid_a_funds_capital_gain_once(serve, dividend, gain):
    data = serve(fund(dividend, gain))
    write_study(data="\n".join(f"{key} = {value!r}" for key, value in data.items()))
    by_hand("2021-03-03")  # buys 10 shares
    later = facts(by_hand("2021-03-04"))
    assert (later["cash_before"], later["wealth"]) == pytest.approx((100, 1000))


def test_a_paper_account_is_not_paid_a_dividend_beyond_the_price():
    fund(1000, 0).assign(Ticker="A").to_csv("prices.csv")
    write_study()
    by_hand("2021-03-03")
    with pytest.raises(InputError, match=r"dividend of 1000 on 2021-03-04.*on_bad_adjustment"):
        by_hand("2021-03-04")
    write_study(data=f'{FILE}\non_bad_adjustment = "repair"')
    assert facts(by_hand("2021-03-04"))["cash_before"] == pytest.approx(100)
