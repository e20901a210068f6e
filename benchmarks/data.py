"""The returns that the benchmarks run on."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from drcore.arrays import Floats

_FACTORS, _DEGREES_OF_FREEDOM = 5, 4


def factor_returns(scenarios: int, assets: int, seed: int = 0) -> Floats:
    """Daily-sized returns with fat tails: a market, four smaller factors and each asset's own."""
    rng = np.random.default_rng([seed, assets])
    loadings = rng.normal(0.0, 0.25, (_FACTORS, assets))
    loadings[0] = rng.uniform(0.5, 1.5, assets)
    own_size, mean = rng.uniform(0.005, 0.015, assets), rng.normal(4e-4, 3e-4, assets)
    returns = rng.standard_t(_DEGREES_OF_FREEDOM, (scenarios, assets))
    returns *= own_size
    returns += 0.007 * rng.standard_t(_DEGREES_OF_FREEDOM, (scenarios, _FACTORS)) @ loadings
    returns += mean
    return returns


def sample_prices() -> pd.DataFrame:
    """Daily prices of 20 US stocks, 1990 to 2022, from skfolio's wheel."""
    package = find_spec("skfolio")
    if package is None or package.origin is None:
        raise SystemExit('The benchmarks need the "bench" extra: pip install -e ".[bench]"')
    path = Path(package.origin).parent / "datasets/data/sp500_dataset.csv.gz"
    return pd.read_csv(path, index_col=0, parse_dates=True)


def sample_returns() -> pd.DataFrame:
    """Their daily returns."""
    return sample_prices().pct_change().iloc[1:]
