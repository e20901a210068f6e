"""Synthetic markets that are awkward for a method that walks from vertex to vertex."""

import numpy as np
import pandas as pd

from benchmarks.data import factor_returns

_ROWS = 2600


def awkward_markets() -> dict[str, pd.DataFrame]:
    """Daily returns, by the name of their trouble."""
    rng = np.random.default_rng(0)
    plain = factor_returns(_ROWS, 12)
    markets = {
        "twins": plain[:, rng.integers(6, size=12)],
        "ticks": plain.round(2),
        "illiquid": plain * (rng.random(plain.shape) < 0.3),
        "hedged": np.column_stack((plain[:, :8], -plain[:, :2], plain[:, 2:4].mean(axis=1))),
        "holidays": plain * (rng.random((_ROWS, 1)) < 0.7),
        "wide": factor_returns(_ROWS // 3, 110),
    }
    return {
        name: pd.DataFrame(returns, pd.bdate_range("2000", periods=len(returns))).add_prefix("A")
        for name, returns in markets.items()
    }
