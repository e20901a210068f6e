"""What the tests found, in plain sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from drcore.backtest import MATCHED
from drcore.evaluation.setup import Setup
from drcore.notice import Notice
from drcore.problem.costs import BASIS_POINT
from drcore.text import counted, joined, p_value, percent

SIGNIFICANCE = 0.05


class _Wording(NamedTuple):
    name: str
    format: str
    better: int  # the sign of an improvement


MEASURES = {
    "sharpe": _Wording("Sharpe ratio", ".2f", 1),
    "sortino": _Wording("Sortino ratio", ".2f", 1),
    "cvar": _Wording("CVaR", ".3%", -1),
    "certainty_equivalent": _Wording("certainty equivalent", ".4%", 1),
}
_SAME, _UNTESTED = "shows no detectable difference", "cannot be tested"


def verdict(
    headline: pd.DataFrame, tests: pd.DataFrame, setup: Setup, notices: Iterable[Notice]
) -> list[str]:
    """The first strategy's headline, a paragraph for each strategy, and how to read them."""
    if headline.empty:
        return ["There is no verdict: it takes both a strategy of your own and a baseline."]
    held = Counter(notice.strategy for notice in notices if notice.kind == "infeasible")
    sentences: list[str] = []
    paragraphs: list[str] = []
    for name, row in headline.iterrows():
        sentences.append(_headline(str(name), row, setup))
        rest = _paragraph(str(name), row, tests[tests["strategy"] == name], held[str(name)])
        paragraphs.append(f"{sentences[-1]} {rest}" if paragraphs else rest)
    return [sentences[0], *paragraphs, *_how_to_read(tests, setup)]


def opponent_of(row: "pd.Series[Any]") -> str:
    """The opponent in a row of the headline, as a sentence names it."""
    return "its matched baseline" if row["is_matched"] else str(row["opponent"])


def less_or_more(saved: float) -> str:
    """A loss that was saved, in basis points."""
    size = abs(saved) / BASIS_POINT
    return f"{size:,.{1 if round(size, 1) < 10 else 0}f} bp {'less' if saved >= 0.0 else 'more'}"


def findings(tests: pd.DataFrame) -> list[str]:
    """For each test: "better", "worse", "none detected" or "not tested"."""
    rows = zip(tests["measure"], tests["difference"], tests["p_adjusted"], strict=True)
    return [_finding(difference * MEASURES[key].better, p) for key, difference, p in rows]


def _finding(gain: float, p: float) -> str:
    if pd.isna(p):
        return "not tested"
    if p < SIGNIFICANCE and gain:
        return "better" if gain > 0.0 else "worse"
    return "none detected"


def _outcome(tests: pd.DataFrame) -> str:
    """How one strategy fared against one baseline, as the end of a sentence."""
    measures = defaultdict(list)
    for key, finding in zip(tests["measure"], findings(tests), strict=True):
        measures[finding].append(MEASURES[key].name)
    named = {finding: joined(names) for finding, names in measures.items()}
    if list(named) == ["not tested"]:
        return _UNTESTED
    parts = [f"{word} on {named[word]}" for word in ("better", "worse") if word in named]
    outcome = f"did {', but '.join(parts)}" if parts else _SAME
    return f"{outcome}, with {named['not tested']} untested" if "not tested" in named else outcome


def _headline(name: str, row: "pd.Series[Any]", setup: Setup) -> str:
    """The tail loss saved, whether chance can explain the gap, and its price."""
    opponent, earned = opponent_of(row), row["cagr"] - row["opponent_cagr"]
    if pd.isna(row["saved"]):
        return f"The tail loss of {name} cannot be measured against {opponent}. {row['note']}"
    if not (row["saved"] or earned):
        return f"In return and in tail loss, {name} did exactly as {opponent} did."
    if pd.isna(row["p_adjusted"]):
        certainty = "which cannot be tested"
    else:
        certainty = f"a gap {_chance(row['p_adjusted'])}"
        if row["p_adjusted"] >= SIGNIFICANCE and row["low"] * row["high"] > 0.0:
            certainty += " among so many comparisons"
        certainty += f" (95% interval: {_interval(row['low'], row['high'])})"
    return (
        f"In {setup.tail(row['horizon'])}, {name} lost {less_or_more(row['saved'])} than "
        f"{opponent}, {certainty}; it returned {100.0 * abs(earned):.2f} points a year "
        f"{'more' if earned >= 0.0 else 'less'}, with a turnover of {row['turnover']:.0%} against "
        f"{row['opponent_turnover']:.0%}."
    )


def _interval(low: float, high: float) -> str:
    """Such as "2 bp more to 5 bp less", or "2 to 5 bp more"."""
    if low * high <= 0.0:
        return f"{less_or_more(low)} to {less_or_more(high)}"
    near, far = sorted((low, high), key=abs)
    return f"{less_or_more(near).split()[0]} to {less_or_more(far)}"


def _chance(p: float) -> str:
    return "too wide for chance" if p < SIGNIFICANCE else "that could be chance"


def _paragraph(name: str, row: "pd.Series[Any]", tests: pd.DataFrame, held: int) -> str:
    """Less risk alone must not read as a victory, so the Sharpe ratio comes first."""
    sharpe = tests[(tests["baseline"] == row["opponent"]) & (tests["measure"] == "sharpe")].iloc[0]
    if pd.isna(sharpe["p_adjusted"]):
        opening = f"The Sharpe ratio of {name} cannot be tested. {sharpe['note']}"
    else:
        p = p_value(sharpe["p_adjusted"])
        relation = f"= {p}" if p[0].isdigit() else f"{p[0]} {p[1:]}"
        opening = (
            f"The Sharpe ratio of {name} is {sharpe['value']:.2f} to {opponent_of(row)}'s "
            f"{sharpe['baseline_value']:.2f}, a gap {_chance(sharpe['p_adjusted'])} (p {relation})."
        )
    alike = defaultdict(list)
    for other, rows in tests[tests["baseline"] != row["opponent"]].groupby("baseline", sort=False):
        alike[_outcome(rows)].append(str(other))
    others = [f"Against {joined(names)} it {outcome}." for outcome, names in alike.items()]
    if held:
        others.append(f"On {counted(held, 'date')} it could not meet its constraints, and held on.")
    return " ".join([opening, *others])


def _how_to_read(tests: pd.DataFrame, setup: Setup) -> list[str]:
    baselines = tests["baseline"][tests["p_adjusted"].notna()]
    matched = 0 if MATCHED in setup.baselines else int((baselines == MATCHED).sum())
    families = [f"{counted(matched, 'comparison')} with matched baselines"] if matched else []
    if others := len(baselines) - matched:
        families.append(
            f"separately for {others:,} more" if matched else counted(others, "comparison")
        )
    if not families:
        return []
    return [
        f"Tested at {percent(SIGNIFICANCE)}, with p-values corrected for {joined(families)}. "
        "A difference that is not named was not detected, which does not prove that there is "
        "none. A basis point (bp) is 0.01%."
    ]
