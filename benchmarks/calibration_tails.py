"""How often the tests of tails and of sweeps reject, on simulated returns with a known truth.

Run `python -m benchmarks.calibration_tails`. It prints the tables of docs/metrics.md.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np
from scipy import stats

from drcore.arrays import Floats
from drcore.stats import deflated_sharpe, overfitting, tail_test

SIZE = 0.05
TAIL_HISTORIES, SHARPE_HISTORIES, OVERFITTING_HISTORIES = 4000, 2000, 400
P_VALUES = ("p_kupiec", "p_independence", "p_christoffersen", "p_shortfall")
PERIODS_PER_YEAR, TRIAL_PERIODS, VOLATILITY, DEGREES = 252, 1260, 0.01, 5

# Returns, with the VaR and CVaR that were promised for them.
Forecasts = tuple[Floats, Floats | float, Floats | float]
World = Callable[[np.random.Generator, int, float], Forecasts]


def true_promise(generator: np.random.Generator, periods: int, level: float) -> Forecasts:
    """Student-t returns whose volatility moves, and forecasts that know it."""
    scale = _volatility(generator, periods)
    var, cvar = _student_tail(level, DEGREES)
    return scale * generator.standard_t(DEGREES, periods), scale * var, scale * cvar


def risk_understated(generator: np.random.Generator, periods: int, level: float) -> Forecasts:
    """The forecasts are a fifth too low."""
    returns, var, cvar = true_promise(generator, periods, level)
    return returns, 0.8 * var, 0.8 * cvar


def volatility_ignored(generator: np.random.Generator, periods: int, level: float) -> Forecasts:
    """One forecast for calm and wild times alike."""
    returns, *_ = true_promise(generator, periods, level)
    var, cvar = _student_tail(level, DEGREES)
    return returns, VOLATILITY * var, VOLATILITY * cvar


def tail_too_thin(generator: np.random.Generator, periods: int, level: float) -> Forecasts:
    """The VaR is right, and the CVaR is that of a normal distribution with that VaR."""
    returns, var, _ = true_promise(generator, periods, level)
    edge = stats.norm.ppf(level)
    return returns, var, var * stats.norm.pdf(edge) / (1 - level) / edge


def tail_p_values(world: World, periods: int, level: float, histories: int) -> Floats:
    """Histories by `P_VALUES`."""
    generator = np.random.default_rng(0)
    tests = (
        tail_test(*world(generator, periods, level), level, seed=seed) for seed in range(histories)
    )
    return np.array([[getattr(test, name) for name in P_VALUES] for test in tests])


def trial_returns(
    generator: np.random.Generator, trials: int, correlation: float, sharpe: float
) -> Floats:
    """Five years of Student-t days. The first trial has the annual `sharpe`, and the others 0."""
    shocks = generator.standard_t(DEGREES, (TRIAL_PERIODS, trials + 1))
    shocks *= math.sqrt((DEGREES - 2) / DEGREES)
    returns = math.sqrt(correlation) * shocks[:, :1] + math.sqrt(1 - correlation) * shocks[:, 1:]
    returns[:, 0] += sharpe / math.sqrt(PERIODS_PER_YEAR)
    return VOLATILITY * returns


def over_sweeps(
    figure: Callable[[Floats], float], histories: int, *design: float, trials: int
) -> Floats:
    """A figure of many sweeps, whose `design` is the correlation and the one Sharpe ratio."""
    generator = np.random.default_rng(0)
    return np.array([figure(trial_returns(generator, trials, *design)) for _ in range(histories)])


def deflated(returns: Floats) -> float:
    return deflated_sharpe(returns, PERIODS_PER_YEAR).probability


def overfit(returns: Floats) -> float:
    return overfitting(returns).probability


def _volatility(generator: np.random.Generator, periods: int) -> Floats:
    """It takes a new, lognormal value once in 50 periods on average."""
    spell = np.cumsum(generator.random(periods) < 1 / 50)
    return VOLATILITY * generator.lognormal(0.0, 0.5, spell[-1] + 1)[spell]


@cache
def _student_tail(level: float, degrees: int) -> tuple[float, float]:
    var = stats.t.ppf(level, degrees)
    return var, stats.t.pdf(var, degrees) / (1 - level) * (degrees + var**2) / (degrees - 1)


def _tail_row(name: str, world: World, periods: int, level: float) -> list[object]:
    cells = []
    for p_values in tail_p_values(world, periods, level, TAIL_HISTORIES).T:
        tested = p_values[~np.isnan(p_values)]
        share = len(tested) / TAIL_HISTORIES
        cell = f"{np.mean(tested <= SIZE):.1%}" if share >= 0.1 else "n/a"
        cells.append(cell + f" (of {share:.0%})" * (0.1 <= share < 0.99))
    return [name, periods, level, *cells]


def _sweep_row(trials: int, correlation: float, sharpe: float) -> list[object]:
    simulate = partial(over_sweeps, trials=trials)
    passed = simulate(deflated, SHARPE_HISTORIES, correlation, sharpe) > 1 - SIZE
    row: list[object] = [trials, correlation, sharpe, f"{passed.mean():.1%}"]
    if trials == 1:
        return [*row, "", "", ""]
    pbo = simulate(overfit, OVERFITTING_HISTORIES, correlation, sharpe)
    low, high = np.quantile(pbo, [0.05, 0.95])
    return [*row, f"{pbo.mean():.2f}", f"{low:.2f} to {high:.2f}", f"{np.mean(pbo <= SIZE):.1%}"]


def _print_table(header: list[str], rows: Iterable[list[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def main() -> None:
    true = [(60, 0.95), (250, 0.99), (250, 0.95), (1000, 0.99), (1000, 0.95), (2500, 0.95)]
    false = {
        "A fifth too low": risk_understated,
        "Blind to volatility": volatility_ignored,
        "Tail too thin": tail_too_thin,
    }
    cases = [("True", true_promise, *size) for size in true]
    cases += [(name, world, n, 0.95) for name, world in false.items() for n in (250, 2500)]
    tests = ["Kupiec", "Independence", "Christoffersen", "Shortfall"]
    _print_table(["Forecasts", "Periods", "Level", *tests], (_tail_row(*case) for case in cases))
    sweeps = [(1, 0, 0), (2, 0.9, 0), (20, 0, 0), (20, 0.9, 0), (100, 0.9, 0)]
    sweeps += [(20, 0, 2), (20, 0.9, 1)]
    header = ["Trials", "Correlation", "True Sharpe", "Deflated above 0.95", "Mean PBO"]
    header += ["Middle 90% of PBO", "PBO at most 0.05"]
    _print_table(header, (_sweep_row(*sweep) for sweep in sweeps))


if __name__ == "__main__":
    main()
