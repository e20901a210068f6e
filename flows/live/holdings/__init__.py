"""An account's positions and cash, from `ticker,quantity` or a broker's file.

`sections` finds the tables, `columns` their headings' roles, and `rows` what each row is.
`meaning` questions the other columns. `reconcile` holds the result against the study's prices.
"""

from flows.live.holdings.read import Holdings, read_holdings
from flows.live.holdings.reconcile import reconcile

__all__ = ["Holdings", "read_holdings", "reconcile"]
