"""Kinks written as extra variables, for the solvers that know only linear rows.

With x a weight and p the point of its kink, |x - p| = (x - p) + 2 max(p - x, 0). So a weight that
can lie on either side of p gets one more variable, its shortfall s >= max(p - x, 0), and the kink
is linear in x and s. Kinks at the same points, such as costs and turnover, share their shortfalls.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drcore.engine.kinks import NO_KINKS, OBJECTIVE
from drcore.engine.problem import Region
from drcore.problem.mandate import AUXILIARY, Mandate, Shortfalls
from drcore.problem.model import Answer, Request


def linearised(mandate: Mandate) -> Mandate:
    """The same problem without kinks. The shortfalls follow the weights, in variables and rows."""
    if not mandate.kinks:
        return mandate
    region, count = mandate.region, len(mandate.assets)
    shortfalls, kinks = _shortfalls(mandate), mandate.kinks
    extra = len(shortfalls.assets)
    room = shortfalls.points - region.lower[shortfalls.assets]
    region = region.with_variables(np.zeros(extra), room)
    charge, fixed = np.pad(mandate.charge, (0, extra)), mandate.fixed_charge
    row_upper, constants = region.row_upper.copy(), dict(mandate.constants)
    for term, row in enumerate(kinks.rows.tolist()):
        points, slopes = kinks.points[term], kinks.slopes[term]
        signed = slopes * np.where(points >= mandate.region.upper, -1.0, 1.0)
        constant = -float(signed @ points)
        coefficients = charge if row == OBJECTIVE else region.rows[row]
        coefficients[:count] += signed
        own = points[shortfalls.assets] == shortfalls.points
        coefficients[count:] += 2.0 * slopes[shortfalls.assets] * own
        if row == OBJECTIVE:
            fixed += constant
        else:
            row_upper[row] -= constant
            constants[mandate.labels[row]] += constant

    # The rows that define the shortfalls come before any limit that uses them.
    at = int(kinks.of_rows().rows.min(initial=len(row_upper)))
    defining = np.zeros((extra, count + extra))
    defining[np.arange(extra), shortfalls.assets] = 1.0
    defining[np.arange(extra), count + np.arange(extra)] = 1.0
    region = Region(
        region.lower,
        region.upper,
        np.concatenate((region.rows[:at], defining, region.rows[at:])),
        np.concatenate((region.row_lower[:at], shortfalls.points, region.row_lower[at:])),
        np.concatenate((row_upper[:at], np.full(extra, np.inf), row_upper[at:])),
    )
    return replace(
        mandate,
        region=region,
        labels=mandate.labels[:at] + (AUXILIARY,) * extra + mandate.labels[at:],
        charge=charge,
        fixed_charge=fixed,
        constants=constants,
        kinks=NO_KINKS,
        shortfalls=shortfalls,
    )


def _shortfalls(mandate: Mandate) -> Shortfalls:
    """One for each asset and each of its breakpoints that lies between its bounds."""
    region, kinks = mandate.region, mandate.kinks
    needed = (region.lower < kinks.points) & (kinks.points < region.upper) & (kinks.slopes > 0.0)
    for term in range(1, len(kinks)):
        needed[term] &= ~(needed[:term] & (kinks.points[:term] == kinks.points[term])).any(axis=0)
    return Shortfalls(np.nonzero(needed)[1], kinks.points[needed])


def solve_linearised(solve: Callable[[Request], Answer], request: Request) -> Answer:
    """For a solver that knows no kinks. The answer is in the terms of the request."""
    if not len(request.mandate.kinks):
        return solve(request)
    mandate, count = linearised(request.mandate), len(request.mandate.assets)
    answer = solve(replace(request, mandate=mandate))
    # A shortfall's cap is the distance to its weight's lower bound, and so has a part of its price.
    capped = np.minimum(answer.bound_duals[count : len(mandate.charge)], 0.0)
    return replace(
        answer,
        point=answer.point[:count],
        bound_duals=answer.bound_duals[:count]
        - np.bincount(mandate.shortfalls.assets, capped, count),
        row_duals=answer.row_duals[[label != AUXILIARY for label in mandate.labels]],
    )
