"""The benchmark of a backtest: on the history's rows, and in stress scenarios."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.backtest.history import History
from drcore.errors import InputError
from drcore.problem.benchmark import by_label
from drcore.scenarios.base import Generator
from drcore.scenarios.inputs import local_dates
from drcore.scenarios.stress import checked_stresses
from drcore.scenarios.windows import Window

BENCHMARK = "benchmark"
"""What a stress scenario may call it, beside the name of its Series."""


def benchmark_returns(history: History, benchmark: object) -> Floats | None:
    """Its return on each row, and NaN where it has none."""
    if benchmark is None:
        return None
    if not isinstance(benchmark, pd.Series):
        raise InputError(
            "benchmark: expected a Series of returns by date, such as returns['SPY']; "
            f"got {type(benchmark).__name__}."
        )
    local_dates("benchmark", benchmark.index)
    values = by_label(benchmark, history.dates)
    if len(impossible := np.flatnonzero(values < -1.0)):
        raise InputError(
            f"benchmark: it is {values[impossible[0]]:g} on {history.day(impossible[0])}. "
            "Returns are decimal, so never below -1."
        )
    values.flags.writeable = False
    return values


def in_window(window: Window) -> Floats:
    """The benchmark's returns on a window's rows, which must all be there."""
    assert window.benchmark is not None
    if (missing := np.isnan(window.benchmark)).any():
        raise InputError(
            f"benchmark: it has no return for {checks.listing(window.dates()[missing])}, in the "
            "window of this decision. Give it those returns, or choose dates that it covers: "
            "start sets the first decision."
        )
    return window.benchmark


def with_stressed_benchmark(
    generator: Generator, assets: "pd.Index[Any]", name: Hashable, *, is_used: bool
) -> Generator:
    """The generator with each stress's return for the benchmark under `BENCHMARK`, or without it.

    `name` is that of the benchmark's Series, and may be an asset's too.
    """
    stresses = checked_stresses(generator.stress)
    own_keys = [key for key in (BENCHMARK, name) if key not in assets]
    for label, stress in stresses.items():
        returns = {key: value for key, value in stress.returns.items() if key not in own_keys}
        if is_used:
            given = [key for key in (BENCHMARK, name, checks.OTHERS) if key in stress.returns]
            if not given:
                raise InputError(
                    f"scenarios.stress.{label}.returns: there is no return for the benchmark. "
                    f'Give one under "{BENCHMARK}", or give "{checks.OTHERS}" for all others.'
                )
            returns[BENCHMARK] = stress.returns[given[0]]
        stresses[label] = replace(stress, returns=returns)
    return replace(generator, stress=stresses) if stresses else generator
