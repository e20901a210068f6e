import pandas as pd
import pytest

from drcore import InputError
from flows.support.errors import ServiceError
from tests.flows.data.yahoo.study import CLOSES, days, get, series


def test_mixed_currencies_are_refused_without_a_base(yahoo):
    yahoo.add("AAA", CLOSES)
    yahoo.add("OCDO.L", CLOSES, currency="GBp", zone="Europe/London")
    with pytest.raises(InputError, match=r"AAA in USD, OCDO\.L in GBP.*currency = "):
        get("AAA", extra=["OCDO.L"])


@pytest.mark.parametrize(("code", "whole"), [("GBp", "GBP"), ("ZAc", "ZAR"), ("ILA", "ILS")])
def test_hundredths_become_whole_units_without_a_rate(yahoo, code, whole):
    yahoo.add("AAA", series(250), currency=code)
    yahoo.add("BBB", series(3), currency=whole)
    panel = get("AAA", "BBB")
    assert (list(panel.table.iloc[0]), panel.currency) == ([2.5, 3], whole)


def test_prices_quotes_and_dividends_take_each_days_rate(yahoo):
    events = {"dividends": {"2023-08-09": 20}, "splits": {"2023-08-10": 2}}
    yahoo.trade("L", series(200, 180, 90), currency="GBp", **events)
    yahoo.add("AAA", CLOSES)
    yahoo.add("GBPUSD=X", series(1.25, 1.5, 2), zone="Europe/London")
    get("AAA", extra=["L"], currency="USD")
    panel = get("AAA", extra=["L"], currency="USD", offline=True)
    assert days(panel.table["L"]) == pytest.approx({"08-08": 1.125, "08-09": 1.35, "08-10": 1.8})
    assert days(panel.quotes["L"]) == pytest.approx({"08-08": 2.5, "08-09": 2.7, "08-10": 1.8})
    assert days(panel.dividends["L"]) == pytest.approx({"08-09": 0.3})
    assert days(panel.splits["L"]) == {"08-10": 2}
    assert panel.origins == {"AAA": "Adj Close", "L": "Adj Close x GBPUSD=X"}


def test_a_switch_from_pence_to_pounds_is_not_repaired(yahoo):
    yahoo.add("AAA", series(609.6, 5.854), currency="GBp")
    assert list(get("AAA").table["AAA"]) == pytest.approx([6.096, 0.05854])


def test_a_missing_rate_is_carried_for_five_days_and_said_to_be(yahoo):
    yahoo.add("AAA", series(*[10] * 6), currency="EUR")
    # The open of 08-09 is the close of 08-08.
    rates = series(2, 2, None, None, None, None, 3)
    yahoo.add("EURUSD=X", rates, opens=rates)
    panel = get("AAA", currency="USD")
    assert list(panel.table["AAA"].fillna(0)) == [20, 20, 20, 20, 0, 30]
    carried, emptied = (notice.message for notice in panel.notices)
    assert "3 of AAA's dates, the latest being 2023-08-11" in carried
    assert "2023-08-14; the last is over 5 days old" in emptied


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (series(None, 2, 2, 2, 2), "the rate EURUSD=X runs from 2023-08-09"),
        (series(2), "runs from 2023-08-08 to 2023-08-08"),
        (series(2, 0, 2, 2, 2), "EURUSD=X is 0 on 2023-08-09"),
        (series(), "not know 'EURUSD=X'.*AAA cannot be converted to USD"),
    ],
)
def test_a_rate_that_cannot_serve_is_refused_by_name(yahoo, rates, message):
    yahoo.add("AAA", series(*[10] * 5), currency="EUR")
    yahoo.add("EURUSD=X", rates)
    with pytest.raises(InputError, match=message):
        get("AAA", currency="USD", allow_missing=True)


def test_an_outage_of_the_rate_is_an_outage(yahoo):
    yahoo.add("AAA", CLOSES, currency="EUR")
    yahoo.fail("EURUSD=X", 429)
    with pytest.raises(ServiceError, match="did not deliver EURUSD=X"):
        get("AAA", currency="USD")


def test_an_unstated_currency_is_not_guessed(yahoo):
    yahoo.add("AAA", CLOSES, currency=None)
    with pytest.raises(InputError, match="no currency for AAA"):
        get("AAA", currency="USD")


def pound(yahoo):
    """Closing rates from Tuesday 20 September 2022. Sterling fell by 4% on Friday the 23rd."""
    dates = pd.bdate_range("2022-09-20", periods=5)
    yahoo.add("GBPUSD=X", pd.Series([1.138, 1.126, 1.125, 1.08, 1.077], dates))
    yahoo.add("VOD.L", pd.Series(100.0, dates), currency="GBp")


@pytest.mark.parametrize("time", ["09-23 17:30", "09-24 09:00", "09-26 09:00", "09-28 09:00"])
def test_a_fall_of_the_currency_is_borne_on_its_own_day(yahoo, time):
    pound(yahoo)
    yahoo.travel(f"2022-{time}", "Europe/London")
    for offline in (False, True):
        panel = get("VOD.L", currency="USD", end="2022-09-23", offline=offline)
        assert list(panel.table["VOD.L"]) == pytest.approx([1.138, 1.126, 1.125, 1.08])
        assert len(panel.notices) == offline


def test_a_rate_held_as_an_asset_is_on_its_own_day_too(yahoo):
    pound(yahoo)
    assert list(get("GBPUSD=X").table["GBPUSD=X"]) == [1.138, 1.126, 1.125, 1.08, 1.077]


def test_the_mornings_quote_does_not_serve_the_evening(yahoo):
    pound(yahoo)
    yahoo.listings["GBPUSD=X"].latest = 1.12
    yahoo.travel("2022-09-23 09:00", "Europe/London")
    get("VOD.L", currency="USD")
    pound(yahoo)
    yahoo.travel("2022-09-23 22:00", "Europe/London")
    assert get("VOD.L", currency="USD").table["VOD.L"].iloc[-1] == pytest.approx(1.08)


def test_recorded_rates_put_the_fall_of_sterling_on_friday(yahoo, shared):
    bars = pd.read_csv(next(shared.rglob("GBPUSD_2022.csv")), index_col=0, parse_dates=True)
    yahoo.add("GBPUSD=X", bars["Close"], opens=bars["Open"])
    yahoo.add("VOD.L", pd.Series(100.0, bars.index), currency="GBp")
    returns = get("VOD.L", currency="USD").table["VOD.L"].pct_change()
    assert returns["2022-09-23"] == pytest.approx(1.079914 / 1.126304 - 1)


@pytest.mark.parametrize(
    ("code", "label", "paid", "said"),
    [
        ("HKD", "USD", 0.5 * 7.8, "converted"),
        ("HKD", "CNY", 0.5, "count as HKD"),
        ("GBp", "GBP", 0.5, "converted"),
    ],
)
def test_a_dividend_in_another_currency_is_converted_or_named(yahoo, code, label, paid, said):
    listed = {"2023-08-09": (0.5, label), "2023-08-11": (1, code)}
    yahoo.add("0005.HK", CLOSES, currency=code, dividends=listed)
    yahoo.add("USDHKD=X", series(7.7, 7.8, 7.9, 7.9), currency="HKD")
    for offline in (False, True):
        panel = get("0005.HK", offline=offline)
        own = 0.01 if code == "GBp" else 1
        assert days(panel.dividends["0005.HK"]) == pytest.approx({"08-09": paid, "08-11": own})
        [notice] = (notice for notice in panel.notices if notice.kind == "dividend-currency")
        assert f"1 of its dividends {label}, the latest on 2023-08-09" in notice.message
        assert said in notice.message
