"""How each strategy's problems were solved."""

from drcore.report.backtest.view import View
from drcore.text import Marked, Table, number

_STATUSES = {"local": "Not proven global", "held": "Infeasible, so held", "in-band": "In the band"}
_LEAST_RISK = {"least-risk": "No optimum, so least risk"}


def solver_table(view: View) -> Table:
    header = ["Strategy", "Method", "Decisions", "Pivots, median", "Pivots, most", "Largest gap"]
    statuses = _STATUSES | (_LEAST_RISK if view.solves["status"].isin(_LEAST_RISK).any() else {})
    table = [[*header, "Seconds", *statuses.values()]]
    for name in view.setup.scenarios:
        solves = view.solves[view.solves["strategy"] == name]
        solved = solves[solves["status"] != "held"]
        methods = solved["method"].value_counts()
        named = [f"{m} ({n:,})" if len(methods) > 1 else str(m) for m, n in methods.items()]
        counts = [int((solves["status"] == status).sum()) for status in statuses]
        table.append(
            [
                name,
                ", ".join(named),
                f"{len(solves):,}",
                number(solved["iterations"].median(), ",.0f"),
                number(solved["iterations"].max(), ",.0f"),
                number(solved["gap"].max(), ".1e"),
                f"{solves['seconds'].sum():,.2f}",
                *(Marked(f"{count:,}") if count else "0" for count in counts),
            ]
        )
    return table
