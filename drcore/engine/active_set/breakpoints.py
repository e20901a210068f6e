"""Variables whose cost, or coefficient in a row, changes at a breakpoint (Fourer 1985).

A term slope * |z - point| is linear on either side of its point. So each variable lives in one
segment at a time, whose ends act as its bounds, and `cost` and `normals` hold that segment's
coefficients. A variable that is held at a breakpoint may pass into the next segment, which moves
nothing and needs no pivot. Costs, turnover and gross exposure thus add no variable and no row.
"""

from drcore.arrays import Floats
from drcore.compiled import kernel
from drcore.engine.active_set.state import FREE, NONE, ZOOMED, State


@kernel
def take_segments(s: State, points: Floats) -> None:
    """Put each variable in the segment of its value, and add that segment's coefficients."""
    for term in range(len(points)):
        for j in range(len(s.cost)):
            point = s.break_point[term, j] = points[term, j]
            above = point < s.outer_upper[j] and s.value[j] >= point
            side = s.break_side[term, j] = 1.0 if above else -1.0
            _add_slope(s, term, j, side * s.break_slope[term, j])
    for j in range(len(s.cost)):
        bound_segment(s, j)


@kernel
def bound_segment(s: State, j: int) -> None:
    """Set a variable's bounds to the ends of its segment."""
    lower, upper = s.outer_lower[j], s.outer_upper[j]
    for term in range(len(s.break_row)):
        if s.break_slope[term, j] > 0.0 and s.break_side[term, j] > 0.0:
            lower = max(lower, s.break_point[term, j])
        elif s.break_slope[term, j] > 0.0:
            upper = min(upper, s.break_point[term, j])
    s.lower[j], s.upper[j] = lower, upper


@kernel
def pass_breakpoints(s: State, feasible: bool) -> None:
    """Move each held variable into the next segment, if the objective falls on that side."""
    n = len(s.cost)
    for slot in range(n):
        j, multiplier = s.slots[slot], s.multiplier[slot]
        if j >= n:
            continue
        if multiplier < 0.0 and s.value[j] == s.upper[j] and s.value[j] < s.outer_upper[j]:
            sense = 1.0
        elif multiplier > 0.0 and s.value[j] == s.lower[j] and s.value[j] > s.outer_lower[j]:
            sense = -1.0
        else:
            continue
        rise = 0.0
        for term in range(len(s.break_row)):
            if _is_ahead(s, term, j, sense):
                rise += 2.0 * s.break_slope[term, j] * _worth(s, term, feasible)
        if sense * multiplier + rise < 0.0:
            _pass(s, slot, sense, feasible)
            s.multiplier[slot] += sense * rise


@kernel
def _is_ahead(s: State, term: int, j: int, sense: float) -> bool:
    return bool(s.break_point[term, j] == s.value[j] and s.break_side[term, j] != sense)


@kernel
def _worth(s: State, term: int, feasible: bool) -> float:
    """How fast the objective rises with a term, while every held constraint is kept."""
    if s.break_row[term] == NONE:
        return 1.0 if feasible else 0.0
    limit = len(s.cost) + s.break_row[term]
    if s.slot_of[limit] != NONE:
        return float(-s.multiplier[s.slot_of[limit]])
    violated = not feasible and s.value[limit] > s.upper[limit] + s.slack[limit]
    return float(1.0 / s.reach[limit]) if violated else 0.0


@kernel
def _pass(s: State, slot: int, sense: float, feasible: bool) -> None:
    """A held row that gets a new coefficient changes one column of the inverse: the variable's."""
    j = s.slots[slot]
    for term in range(len(s.break_row)):
        if not _is_ahead(s, term, j, sense):
            continue
        change = 2.0 * sense * s.break_slope[term, j]
        row_slot = NONE if s.break_row[term] == NONE else s.slot_of[len(s.cost) + s.break_row[term]]
        if row_slot == NONE:
            s.gradient[j] += change * _worth(s, term, feasible)
        else:
            for k in range(s.counts[FREE]):
                s.inverse[k, slot] -= change * s.inverse[k, row_slot]
        s.break_side[term, j] = sense
        _add_slope(s, term, j, change)
    bound_segment(s, j)


@kernel
def _add_slope(s: State, term: int, j: int, slope: float) -> None:
    """Add slope * (z - point) to the objective or a row. A row's limit takes the constant."""
    row = s.break_row[term]
    if row == NONE:
        s.cost[j] += slope
        return
    limit = len(s.cost) + row
    s.normals[row, j] += slope
    s.value[limit] += slope * s.break_point[term, j]
    s.upper[limit] += slope * s.break_point[term, j]
    if s.counts[ZOOMED]:
        s.true_value[limit] += slope * s.true_break_point[term, j]
        s.true_upper[limit] += slope * s.true_break_point[term, j]
