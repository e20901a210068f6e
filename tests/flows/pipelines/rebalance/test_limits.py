"""Limits, the band and the cash, on the shares that an account really holds."""

import pytest

from drcore import InputError
from flows.orchestration import notify
from tests.flows.pipelines.rebalance.desk import (
    PAPER,
    REAL,
    amend,
    by_hand,
    orders,
    warnings,
    write_holdings,
    write_prices,
    write_study,
)


@pytest.fixture(autouse=True)
def _safe_and_risky():
    """A returns -1% and +1%, and B -10% and +20%. Both end at 100."""
    write_prices(A=[100 / 0.99 / 1.01, 100 / 1.01, 100], B=[100 / 0.9 / 1.2, 100 / 1.2, 100])


MISSES = [
    # The floor needs 34% in B, whose mean is 5%. Three shares of ten are 30%.
    (0, "min_return = 0.017", "min_return by 0.20%: the expected return is 1.50% against 1.70%"),
    # The worst loss is 1% + 9% b, so the limit allows 37% in B. Four shares are 40%.
    (
        10,
        'max_cvar = { "0.95" = 0.0433 }',
        "max_cvar.0.95 by 0.27%: the CVaR at 95% is 4.60% against 4.33%",
    ),
    (0, "max_turnover = 0.17", "max_turnover by 3.00%: the turnover is 20.00% against 17.00%"),
]


@pytest.mark.parametrize(("return_weight", "limit", "message"), MISSES)
def test_a_limit_that_whole_shares_miss_is_named_with_the_amount(return_weight, limit, message):
    def run(keys):
        write_study(f"{REAL}\ncash = 0\n{keys}", model="cvar")
        amend(f"constraints.{limit}\nreturn_weight = {return_weight}")
        return by_hand()

    write_holdings(B=10, **{f"OTHER{n}": 1 for n in range(9)})
    whole = run("").run
    assert message in whole.warnings[0]
    assert message in whole.report.read_text()
    assert message in notify._describe_orders([whole], whole.created)
    assert "misses" not in warnings(run("fractional = true"))


def test_the_band_can_leave_a_risk_limit_missed():
    write_holdings(A=96, B=4)
    write_study(f"{REAL}\ncash = 0", model="cvar", backtest="band = 0.05")
    amend('constraints.max_cvar = { "0.95" = 0.012 }')
    assert orders(outcome := by_hand()) == []
    assert "the CVaR at 95% is 1.36% against 1.20%" in warnings(outcome)


def test_a_first_purchase_misses_no_turnover_limit():
    write_study(model="cvar")
    amend("constraints.max_turnover = 0.1")
    assert orders(outcome := by_hand()) == [("buy", 10, "A")]
    assert "misses" not in warnings(outcome)


@pytest.mark.parametrize("keys", [PAPER, f"{REAL}\ncash = 0"])
def test_nothing_is_traded_at_a_price_that_was_filled_in(keys):
    write_prices(A=[9, 11, 10, 10, 10], B=[21, 19, 20, None, 12])
    write_holdings(A=10, B=10)
    write_study(keys)
    by_hand("2021-03-03")
    with pytest.raises(InputError, match=r"no price on 2021-03-04 for B \(last on 2021-03-03\)"):
        by_hand("2021-03-04")
    assert by_hand().run.table("positions")["price"]["B"] == 12
