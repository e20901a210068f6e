"""What a run traded and paid, and what it would take for costs to undo a lead."""

from drcore import stats
from drcore.arrays import Floats
from drcore.backtest import BacktestResult


def break_even_bps(
    result: BacktestResult, strategy: str, baseline: str, rival: BacktestResult | None = None
) -> float:
    """The cost per value traded, paid by both, that ends the strategy's lead in Sharpe ratio.

    The baseline is in `rival`, if that is given.
    """
    ours, our_trades = before_costs(result, strategy)
    theirs, their_trades = before_costs(rival or result, baseline)
    risk_free = result.risk_free.to_numpy()
    return stats.break_even_cost(ours, theirs, our_trades, their_trades, risk_free=risk_free)


def before_costs(result: BacktestResult, name: str) -> tuple[Floats, Floats]:
    """For each period: its return at 0 basis points, and the value traded as it opened.

    Order fees and financing do not depend on the value traded, and stay in the return.
    """
    net, paid, traded = (
        table[name].to_numpy(dtype=float) for table in (result.returns, result.costs, result.traded)
    )
    if name in result.order_fees:
        paid = paid - result.order_fees[name].to_numpy(dtype=float)
    return (net + paid) / (1.0 - paid), traded
