"""The `[constraints]` table, whose keys are the fields of `drcore.Constraints`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from drcore import Constraints, InputError
from drcore.checks import from_settings
from drcore.problem import BY_LEVEL, cvar_limits, named_groups
from flows.study.document import by_name
from flows.study.groups import parse_groups


def parse_constraints(own: Mapping[str, Any], shared: Mapping[str, Any], where: str) -> Constraints:
    """Each key of `own` replaces the shared one."""
    settings = {**shared, **own}
    if "groups" in settings:
        settings["groups"] = parse_groups(settings["groups"], shared, f"{where}.groups")
    for key in settings.keys() & {"lower", "upper", *BY_LEVEL}:
        settings[key] = by_name(settings[key], f"{where}.{key}")
    if isinstance(rows := settings.get("A"), list):
        settings["A"] = [by_name(row, f"{where}.A") for row in rows]
    return from_settings(Constraints, settings, where)


def refuse_percentages(by_table: Mapping[str, Constraints]) -> None:
    """`upper = 25` would limit nothing, and say nothing, where no strategy may borrow."""
    if any(map(_may_borrow, by_table.values())):
        return
    for where, constraints in by_table.items():
        for key, limit in _caps(constraints):
            if 1 < limit < math.inf:
                raise InputError(
                    f"{where}.{key}: {limit:g} is {limit:.0%} of wealth, which limits nothing "
                    f"here. For {limit:g}%, write {limit / 100:g}."
                )


def _may_borrow(constraints: Constraints) -> bool:
    budget = constraints.budget
    return budget is None or budget > 1 or any(low < 0 for low in _values(constraints.lower))


def _caps(constraints: Constraints) -> Iterator[tuple[str, float]]:
    yield from (("upper", cap) for cap in _values(constraints.upper))
    for name, group in named_groups(constraints).items():
        yield f"groups.{name}.upper", group.upper
    for key in BY_LEVEL:
        yield from ((key, cap) for cap in cvar_limits(constraints, key).values())
    if constraints.max_turnover is not None:
        yield "max_turnover", constraints.max_turnover


def _values(bounds: Any) -> list[float]:
    return list(bounds.values() if isinstance(bounds, Mapping) else np.ravel(bounds))
