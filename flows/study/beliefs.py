"""A strategy's `expected_returns` and `views` in a study file."""

from collections.abc import Mapping
from typing import Any

from drcore import InputError
from flows.study.document import by_name

_SIDES = ("at_least", "at_most")


def parse_beliefs(table: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Those keys as `Strategy` takes them. Anything of another shape is left for it to refuse."""
    settings = {}
    if "expected_returns" in table:
        means = table["expected_returns"]
        settings["expected_returns"] = by_name(means, f"{where}.expected_returns")
    if isinstance(views := table.get("views"), Mapping):
        settings["views"] = {
            kind: _by_ticker(given, f"{where}.views.{kind}") for kind, given in views.items()
        }
    return settings


def _by_ticker(given: Any, where: str) -> Any:
    """TOML reads the dot of `BRK.B.at_least` twice, and only the last one nests."""
    if not isinstance(given, Mapping):
        return given
    views: dict[str, Any] = {}
    for key, value in by_name(given, where).items():
        ticker, _, side = key.rpartition(".")
        is_limit = bool(ticker) and side in _SIDES
        name = ticker if is_limit else key
        if name in views and not (is_limit and isinstance(views[name], dict)):
            raise InputError(f"{where}.{name}: it has both a value and a limit. Keep one.")
        views[name] = views.get(name, {}) | {side: value} if is_limit else value
    return views
