"""An account's positions and cash, from `ticker,quantity` or a broker's file.

`read` calls the steps in order. `sections` finds the tables, `roles` what each column is, and
`kinds` what each row is. `meaning` applies sides, types and dates, and `ambiguity` checks the
columns that are left. `cash` counts the cash once. Then `reconcile` and `totals` compare the result
with the study's prices.
"""

from flows.pipelines.rebalance.holdings.read import Holdings, read_holdings
from flows.pipelines.rebalance.holdings.reconcile import reconcile

__all__ = ["Holdings", "read_holdings", "reconcile"]
