"""What the tests found, in plain sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from drcore.notice import Notice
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
# The opponent that the question is about. Without it, the first baseline stands in.
_CHIEF_BASELINE = "mean-variance"
_SAME, _UNTESTED = "shows no detectable difference", "cannot be tested"


def verdict(tests: pd.DataFrame, notices: Iterable[Notice]) -> list[str]:
    """A headline, a paragraph for each strategy, and how to read them."""
    if tests.empty:
        return ["There is no verdict: it takes both a strategy of your own and a baseline."]
    baselines = list(dict.fromkeys(tests["baseline"]))
    chief = _CHIEF_BASELINE if _CHIEF_BASELINE in baselines else baselines[0]
    by_strategy = {str(name): rows for name, rows in tests.groupby("strategy", sort=False)}
    against_chief = {name: rows[rows["baseline"] == chief] for name, rows in by_strategy.items()}
    held = Counter(notice.strategy for notice in notices if notice.kind == "infeasible")
    return [
        _headline(chief, against_chief),
        *(_paragraph(name, chief, rows, held[name]) for name, rows in by_strategy.items()),
        *_how_to_read(int(tests["p_adjusted"].notna().sum())),
    ]


def findings(tests: pd.DataFrame) -> "pd.Series[str]":
    """For each test: "better", "worse", "none detected" or "not tested"."""
    gain = tests["difference"] * tests["measure"].map(lambda key: MEASURES[key].better)
    found = pd.Series("none detected", tests.index)
    detected = tests["p_adjusted"] < SIGNIFICANCE
    found = found.mask(detected & (gain > 0), "better").mask(detected & (gain < 0), "worse")
    return found.mask(tests["p_adjusted"].isna(), "not tested")


def _outcome(tests: pd.DataFrame) -> str:
    """How one strategy fared against one baseline, as the end of a sentence."""
    found = findings(tests)
    named = {
        finding: joined(MEASURES[key].name for key in keys)
        for finding, keys in tests["measure"].groupby(found)
    }
    if list(named) == ["not tested"]:
        return _UNTESTED
    parts = [f"{word} on {named[word]}" for word in ("better", "worse") if word in named]
    outcome = f"did {', but '.join(parts)}" if parts else _SAME
    return f"{outcome}, with {named['not tested']} untested" if "not tested" in named else outcome


def _headline(chief: str, strategies: dict[str, pd.DataFrame]) -> str:
    alike = defaultdict(list)
    for name, tests in strategies.items():
        alike[_outcome(tests)].append(name)
    clauses = [
        f"{joined(names)} {outcome.replace('shows', 'show') if names[1:] else outcome}"
        for outcome, names in alike.items()
    ]
    return f"Against {chief}: {'; '.join(clauses)}.{_on_sharpe(pd.concat(strategies.values()))}"


def _on_sharpe(tests: pd.DataFrame) -> str:
    """Less risk alone must not read as a victory."""
    found = findings(tests)
    level = tests["strategy"][(tests["measure"] == "sharpe") & (found == "none detected")]
    if not level.isin(tests["strategy"][found.isin(("better", "worse"))]).any():
        return ""
    whose = "" if len(level) == tests["strategy"].nunique() else f" for {joined(level)}"
    return f" There is no detectable difference in Sharpe ratio{whose}."


def _paragraph(name: str, chief: str, tests: pd.DataFrame, held: int) -> str:
    sharpe = tests[(tests["baseline"] == chief) & (tests["measure"] == "sharpe")].iloc[0]
    if pd.isna(sharpe["p_adjusted"]):
        opening = f"The Sharpe ratio of {name} cannot be tested. {sharpe['note']}"
    else:
        p = p_value(sharpe["p_adjusted"])
        relation = f"= {p}" if p[0].isdigit() else f"{p[0]} {p[1:]}"
        size = "too wide for chance" if sharpe["p_adjusted"] < SIGNIFICANCE else "within chance"
        opening = (
            f"The Sharpe ratio of {name} is {sharpe['value']:.2f} to {chief}'s "
            f"{sharpe['baseline_value']:.2f}, a gap {size} (p {relation})."
        )
    alike = defaultdict(list)
    for baseline, rows in tests[tests["baseline"] != chief].groupby("baseline", sort=False):
        alike[_outcome(rows)].append(str(baseline))
    others = [f"Against {joined(names)} it {outcome}." for outcome, names in alike.items()]
    if held:
        others.append(f"On {counted(held, 'date')} it could not meet its constraints, and held on.")
    return " ".join([opening, *others])


def _how_to_read(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"Tested at {percent(SIGNIFICANCE)}, with p-values corrected for "
        f"{counted(count, 'comparison')}. A difference that is not named was not detected, "
        "which does not prove that there is none. A lower CVaR can come with lower returns."
    ]
