"""Which days a schedule acts on."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter
from prefect.flow_engine import run_flow
from prefect.states import Scheduled

from drcore import InputError
from flows.pipelines import backtest as backtesting
from flows.pipelines import rebalance as live
from flows.rebalance import rebalance
from flows.study import load_study
from tests.flows.pipelines.rebalance.desk import (
    FILE,
    PAPER,
    STORE,
    STUDY,
    by_hand,
    facts,
    on_schedule,
    stored,
    warnings,
    write_prices,
    write_study,
)

NEW_YORK = f'{PAPER}\nexchange = "XNYS"'


@pytest.fixture
def _late_may():
    """Monday 24 to Friday 28 May 2021. Monday the 31st was Memorial Day."""
    write_prices("2021-05-24", A=[9, 11, 10, 12, 10])


def test_a_year_of_scheduled_runs_gives_the_backtests_dates_targets_and_wealth():
    dates = exchange_calendars.get_calendar("XNYS", "2020-10-01", "2022-01-10").sessions
    growth = np.random.default_rng(3).normal(1.0004, 0.01, (len(dates), 4))
    pd.DataFrame(100 * growth.cumprod(axis=0), dates.rename("date"), list("ABCD")).to_csv(
        "prices.csv"
    )
    rules = "lag = 0\ncost_bps = 10\ncost_aware = true\nstart = 2021-01-01\nrisk_free = 0.03"
    write_study(
        f"{NEW_YORK}\nfractional = true",
        backtest=rules,
        model="cvar",
        window=60,
    )
    backtest = backtesting.run(load_study(STUDY), STORE)

    outcomes = [on_schedule(f"{day.date()} 18:30") for day in pd.bdate_range("2021", "2021-12-31")]
    runs = [outcome.run for outcome in outcomes if isinstance(outcome, live.StoredOrders)]
    targets, expected = pd.concat(run.table("weights") for run in runs), backtest.table("weights")
    assert list(targets.index) == list(expected.index)
    assert len(targets) == 12
    assert not any("make up" in warning for run in runs for warning in run.warnings)
    assert targets.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-6)
    wealth = 1000 * (1 + backtest.table("returns")["s"][:"2021"]).cumprod()
    assert list(runs[-1].table("record")["wealth"]) == pytest.approx([1000, *wealth], rel=1e-6)


@pytest.mark.usefixtures("_late_may")
def test_a_holiday_and_an_ordinary_day_are_skipped_but_a_run_by_hand_goes_ahead():
    write_study(NEW_YORK)
    assert on_schedule("2021-05-31 18:30").reason == "XNYS is closed on 2021-05-31."
    assert "No rebalance is due on 2021-05-27" in on_schedule("2021-05-27 18:30").reason
    assert stored() == []
    assert facts(by_hand("2021-05-27"))["date"] == "2021-05-27"
    assert facts(by_hand("2021-05-31"))["date"] == "2021-05-28"


@pytest.mark.usefixtures("_late_may")
@pytest.mark.parametrize(
    ("zone", "time"),
    [
        ("America/New_York", "2021-05-28 23:30"),  # Saturday in UTC
        ("America/New_York", "2021-06-01 08:00"),  # before the next opening
        ("Asia/Tokyo", "2021-06-01 19:00"),
    ],
)
def test_a_slot_decides_on_the_last_close_before_it(zone, time):
    write_study(f'{NEW_YORK}\ntimezone = "{zone}"')
    assert facts(on_schedule(time, zone))["date"] == "2021-05-28"


@pytest.mark.usefixtures("_late_may")
def test_a_trading_day_without_prices_fails_and_a_future_date_is_refused():
    write_study(NEW_YORK)
    with pytest.raises(InputError, match="no price on 2021-06-01 for A"):
        on_schedule("2021-06-01 18:30")
    with pytest.raises(InputError, match="2200-01-01 is in the future"):
        by_hand("2200-01-01")


@pytest.mark.usefixtures("_late_may")
def test_without_an_exchange_a_missing_row_fails_only_where_orders_could_be_due():
    write_study()
    assert "no row for 2021-05-29" in on_schedule("2021-05-29 18:30").reason
    with pytest.raises(InputError, match=r"set live\.exchange"):
        on_schedule("2021-05-31 18:30")
    write_study(backtest='rebalance = "weekly"')
    assert facts(on_schedule("2021-05-28 18:30"))["date"] == "2021-05-28"
    assert "no row for 2021-05-31" in on_schedule("2021-05-31 18:30").reason


@pytest.mark.parametrize(
    ("data", "rebalance", "last", "idle", "late"),
    [
        (FILE, '"monthly"', "03-03", "03-30", "04-01"),
        (FILE, '"weekly"', "03-05", "03-11", "03-13"),  # a Saturday, which has no row
        (FILE, 5, "03-03", "03-09", "03-11"),
        (FILE, 5, "03-08", "03-09", "03-11"),  # by hand two rows before the due day, the 10th
        (f'{FILE}\nresample = "weekly"', 1, "03-19", "03-25", "03-29"),
    ],
)
def test_the_next_slot_makes_up_for_a_missed_rebalance_once(data, rebalance, last, idle, late):
    write_prices(A=[9, 11, 10, 12, 10] * 5)
    write_study(data=data, backtest=f"rebalance = {rebalance}")
    assert "has had no orders yet" in on_schedule(f"2021-{idle} 18:30").reason
    by_hand(f"2021-{last}")
    assert "No rebalance is due" in on_schedule(f"2021-{idle} 18:30").reason
    made_up = on_schedule(f"2021-{late} 18:30")
    assert f"fell due after the last orders, of 2021-{last}" in warnings(made_up)
    for day in pd.date_range(f"2021-{late}", periods=2):
        assert isinstance(on_schedule(f"{day.date()} 18:30"), live.Skipped)


def test_fortnightly_rows_are_their_own_calendar():
    dates = pd.date_range("2021-03-05", periods=3, freq="14D", name="date")
    pd.DataFrame({"A": [9, 11, 10]}, dates).to_csv("prices.csv")
    write_study(backtest="periods_per_year = 26\nrebalance = 1")
    assert facts(on_schedule("2021-04-02 18:30"))["date"] == "2021-04-02"
    assert "no row for 2021-04-09" in on_schedule("2021-04-09 18:30").reason


def test_resampled_data_is_due_only_when_its_period_ends():
    write_prices(A=[9, 11, 10, 12, 10] * 3 + [9, 11, 10, 12, 20])
    write_study(data=f'{FILE}\nresample = "weekly"', backtest="rebalance = 1")
    assert facts(on_schedule("2021-03-19 18:30"))["date"] == "2021-03-19"
    assert "No rebalance is due" in on_schedule("2021-03-24 18:30").reason
    assert facts(by_hand("2021-03-24"))["wealth"] == 1000
    assert facts(on_schedule("2021-03-26 18:30"))["wealth"] == 2000


def test_only_a_run_that_a_schedule_made_ends_skipped(prefect_server):
    write_prices("2021-05-24", A=[9, 11, 10, 12, 10])
    write_study(NEW_YORK, data=f"{FILE}\nend = 2021-05-28")
    parameters = {"study": str(STUDY.absolute()), "store": str(STORE.absolute())}
    slot = pd.Timestamp("2021-06-01T01:00Z").to_pydatetime()  # the holiday's evening in New York
    rule = {"rrule": "DTSTART:20210601T010000Z\nRRULE:FREQ=DAILY;COUNT=1"}
    with get_client(sync_client=True) as client:
        deployment = client.create_deployment(
            client.create_flow(rebalance), "desk", schedules=[{"schedule": rule, "active": True}]
        )
        backfill = {"start_time": "2021-05-31T00:00:00Z", "end_time": "2021-06-02T00:00:00Z"}
        client.request("POST", f"/deployments/{deployment}/schedule", json=backfill)
        of_desk = DeploymentFilter(id={"any_": [deployment]})
        [scheduled] = client.read_flow_runs(deployment_filter=of_desk)
        manual = client.create_flow_run_from_deployment(
            deployment, state=Scheduled(scheduled_time=slot)
        )

        def finish(run):
            run_flow(rebalance, run, parameters, return_type="state")
            state = client.read_flow_run(run.id).state
            return state.is_completed(), state.name, state.message, len(stored())

        assert finish(scheduled) == (True, "Skipped", "XNYS is closed on 2021-05-31.", 0)
        assert finish(manual) == (True, "Completed", None, 1)


@pytest.mark.parametrize("resample", ["", 'resample = "weekly"'])
def test_a_sunday_to_thursday_market_is_rebalanced_on_thursdays(resample):
    dates = pd.bdate_range("2021-01-03", "2021-03-04", freq="C", weekmask="Sun Mon Tue Wed Thu")
    pd.DataFrame({"A": 100.0 + np.arange(len(dates))}, dates.rename("date")).to_csv("prices.csv")
    write_study(data=f"{FILE}\n{resample}", backtest='rebalance = "weekly"')
    outcomes = {day: on_schedule(f"{day.date()} 18:30") for day in dates[-10:]}
    decided = [day for day, outcome in outcomes.items() if isinstance(outcome, live.StoredOrders)]
    assert [day.day_name() for day in decided] == ["Thursday"] * 2
