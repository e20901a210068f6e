"""Returns over a horizon of several periods, cut the same way for every table."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drcore.arrays import Floats


def whole_spans(values: NDArray[Any], horizon: int) -> NDArray[Any]:
    """A row for each span, from the first period on. An unfinished last span is left out."""
    return values[: len(values) // horizon * horizon].reshape(-1, horizon)


def compounded(returns: ArrayLike, horizon: int) -> Floats:
    """The return of each whole span."""
    values = np.asarray(returns, dtype=np.float64)
    if horizon == 1:
        return values  # adding and taking away 1 would change the last digits
    return np.asarray(np.prod(1.0 + whole_spans(values, horizon), axis=1) - 1.0)
