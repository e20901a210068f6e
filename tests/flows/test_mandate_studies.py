"""Costs, fixed mixes, benchmarks and groups from a file, as a study states them."""

from pathlib import Path

import pandas as pd
import pytest

import drcore
from drcore import Constraints, Costs, Group, InputError, Strategy
from flows.data.groups import read_groups
from flows.pipelines import backtest, sweep
from flows.study import TableFile, load_study
from tests.flows.pipelines.rebalance import desk

STORE = Path("runs")
MANDATE = """\
[data]
source = "file"
path = "prices.csv"
tickers = ["AAA", "NA"]
cash = true

[backtest]
window = 60
benchmark = "ON"
cost_aware = true
baselines = []

[costs]
bps = { "*" = 2, AAA = 4, ON = 50 }
order_fee = 3
capital = 50_000
short_fee = 0.02
borrow_spread = 0.01

[constraints]
lower = -0.5
max_gross = 1.2
max_tracking_cvar = { "0.9" = 0.05 }
groups.file = "groups.csv"
groups.energy.upper = -0.1
groups."*".upper = 0.9

[strategies.tracker]
model = "cvar"
relative = true

[strategies.mix]
model = "fixed-mix"
weights = { AAA = 0.6, NA = 0.4 }
"""
GROUPS = "Symbol;Name;Sector\naaa;A Corp;Energy\nNA;N Corp;Banks\nZZZ;Z Corp;Mines\n"


@pytest.fixture
def mandate(prices):
    def write(extra="", **edits):
        text = MANDATE + extra
        for old, new in edits.values():
            assert old in text
            text = text.replace(old, new)
        Path("study.toml").write_text(text)
        return Path("study.toml")

    prices.to_csv("prices.csv")
    Path("groups.csv").write_text(GROUPS)
    return write


def run(study, **overrides):
    return backtest.run(backtest.prepare(study, STORE, overrides), STORE)


def test_a_study_gives_what_the_library_gives_and_keeps_its_groups(mandate, prices):
    stored, returns = run(mandate()), prices.pct_change().iloc[1:]
    groups = {"energy": Group(["AAA"], upper=-0.1), "Banks": Group(["NA"], upper=0.9)}
    limits = Constraints(-0.5, max_gross=1.2, max_tracking_cvar={0.9: 0.05}, groups=groups)
    mix = drcore.FixedMix({"AAA": 0.6, "NA": 0.4})
    expected = drcore.walk_forward(
        returns[["AAA", "NA"]].assign(cash=0.0),
        {"tracker": Strategy(drcore.CVaR(), limits, relative=True), "mix": mix},
        window=60,
        cash="cash",
        cost_aware=True,
        benchmark=returns["ON"],
        costs=Costs({"AAA": 4, "NA": 2}, 3, 50_000, 0.02, 0.01),
    )
    earned = stored.table("returns")
    assert earned[["tracker", "mix"]].to_numpy() == pytest.approx(expected.returns.to_numpy())
    assert expected.financing["tracker"].min() > 0
    bought = (1 - 3 / 50_000) / 1.005
    assert earned["benchmark"].iloc[0] == pytest.approx(
        bought * (1 + returns["ON"][earned.index[0]]) - 1
    )
    assert stored.table("groups").values.tolist() == [["NA", "Banks"], ["AAA", "Energy"]]
    assert stored.manifest["backtest"]["baselines"] == ["mix", "benchmark"]
    page = stored.report.read_text()
    for phrase in (
        "3 for each order",
        "2% a year on short",
        "No objective weighs",
        "max_gross = 1.2",
    ):
        assert phrase in page
    assert load_study(stored.folder / "study.toml").resolved() == load_study(mandate()).resolved()


def test_a_sweep_varies_them_and_notices_a_changed_file(mandate):
    grid = """[sweep]\nstrategy = "tracker"\n[sweep.grid]
        costs.short_fee = [0.0, 0.5]\nconstraints.groups.energy.upper = [-0.1, -0.2]"""

    def swept():
        return sweep.run(sweep.prepare(mandate(grid), STORE), STORE).table("returns")

    before = swept()
    assert len(before.T.drop_duplicates()) == 4
    Path("groups.csv").write_text("ticker,group\nAAA,Banks\nNA,Energy\n")
    assert (swept() != before).any().all()


def test_a_change_to_one_form_of_the_rate_replaces_the_other(mandate, write_study):
    changed = load_study(mandate()).with_settings({"backtest.cost_bps": 7})
    assert (changed.costs.bps, changed.costs.order_fee) == (7, 3)
    changed = load_study(write_study()).with_settings({"costs.bps": 9})
    assert (changed.costs.bps, changed.backtest.cost_bps) == (9, 9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("window = 60", "cost_bps = 5", "cost_bps: it is short for costs.bps"),
        ("window = 60", "order_fee = 5", r"order_fee: this key belongs under \[costs\]"),
        ("AAA = 4", "AAA = 0.0004", r"costs.bps: .* write 4"),
        ("AAA = 4", "AA = 4", "unknown asset 'AA'"),
        ("capital = 50_000", "", "costs.capital: an order_fee"),
        ('benchmark = "ON"', "", "strategies.tracker.relative: it needs a benchmark"),
        ("baselines = []", 'baselines = ["fixed-mix"]', "needs weights"),
        ("groups.energy", "groups.enrgy", "no such group. Did you mean 'Energy'"),
        ("groups.energy", "groups.Mines", "none of its tickers"),
        ("groups.file", "groups.path", 'write groups.file = "groups.csv"'),
        ("relative = true", 'constraints.groups.file = "b.csv"', "one file of groups"),
        ("groups.csv", "prices.csv", "expected a header such as `ticker,group`"),
    ],
)
def test_slips_are_named(mandate, old, new, message):
    with pytest.raises(InputError, match=message):
        run(mandate(edit=(old, new)))


@pytest.mark.parametrize(
    "text",
    [
        "ticker,group\nNA,Banks\n7203,Cars\nBRK-B,Banks\nX,\n",
        "\ufeffOurs\r\n\r\nSector\tSymbol\r\nBanks \tna\r\nCars\t7203\r\n\r\nbanks\tBRK.B\r\n",
        "Ticker;Name;Group\nNA;N;Banks\nNA;N;Banks\n7203;T, Inc;Cars\nBRK/B;B;Banks\nX;x;N/A",
    ],
)
def test_a_file_of_groups_is_read_as_people_write_it(text):
    Path("groups.csv").write_text(text, encoding="utf-8")
    members, (notice,) = read_groups(TableFile(path="groups.csv"), ["NA", "7203", "BRK-B", "X"])
    assert members == {"Banks": ("BRK-B", "NA"), "Cars": ("7203",)}
    assert notice.message.startswith("X: groups.csv has no group")


def test_the_column_of_groups_is_asked_for_where_two_could_be():
    Path("groups.csv").write_text("ticker,sector,industry\nA,45,4510\n")
    with pytest.raises(InputError, match="which column holds the groups"):
        read_groups(TableFile(path="groups.csv"), ["A"])
    assert read_groups(TableFile(path="groups.csv", column="Industry"), ["A"])[0] == {
        "4510": ("A",)
    }


def test_a_paper_account_pays_for_its_orders_and_its_short_positions():
    desk.write_prices(A=[10, 10, 10, 10, 10], B=[10, 10, 10, 20, 20])
    desk.write_study("cash = 1010", model="fixed-mix", backtest="periods_per_year = 1")
    desk.amend(
        "weights = { A = 1.3, B = -0.3 }\n[costs]\norder_fee = 5\ncapital = 1e6\nshort_fee.B = 0.1"
    )
    first = desk.by_hand("2021-03-03")
    assert sorted(desk.orders(first)) == [("buy", 130, "A"), ("sell", 30, "B")]
    assert (desk.facts(first)["cost"], desk.facts(first)["cash_after"]) == pytest.approx((10, 0))
    record = desk.by_hand("2021-03-05").run.table("record")["wealth"]
    assert list(record) == pytest.approx([1010, 1000 - 300 - 30, 670 - 60])


def test_a_rebalance_keeps_the_mandate_and_says_what_rounding_broke(mandate):
    live = '[live]\nstrategy = "tracker"\ncash = 1000\n'
    mandate(live, tight=("max_gross = 1.2", "max_gross = 0.2"), more=("upper = 0.9", "lower = 0.1"))
    outcome = desk.by_hand()
    targets = outcome.run.table("weights")["tracker"].iloc[0]
    assert targets.to_dict() == pytest.approx({"AAA": -0.1, "NA": 0.1, "cash": 1.0})
    after = outcome.run.table("positions")["weight_after"].abs().sum()
    assert ("max_gross is" in desk.warnings(outcome)) == (after > 0.2001)
    assert isinstance(outcome.run.table("groups"), pd.DataFrame)
