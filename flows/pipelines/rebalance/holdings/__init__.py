"""An account's positions and cash, from `ticker,quantity` or a broker's file.

`sections` finds the tables, `columns` their headings' roles, and `rows` what each row is.
`meaning` applies sides, types and dates, and `doubts` questions the other columns. `cash` counts
the cash once. `reconcile` and `totals` hold the result against the study's prices.
"""

from flows.pipelines.rebalance.holdings.read import Holdings, read_holdings
from flows.pipelines.rebalance.holdings.reconcile import reconcile

__all__ = ["Holdings", "read_holdings", "reconcile"]
