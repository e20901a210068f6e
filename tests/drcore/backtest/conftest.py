import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def market():
    """120 weekdays of four assets' returns, from Wednesday 2020-01-01."""
    returns = np.random.default_rng(0).normal(0.0005, 0.01, (120, 4))
    return pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=120), list("ABCD"))
