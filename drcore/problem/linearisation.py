"""Kinks written as extra variables, for the solvers that know only linear rows.

With x a weight and p the point of its kink, |x - p| = (x - p) + 2 max(p - x, 0). So a weight that
can lie on either side of p gets one more variable, its shortfall s >= max(p - x, 0), and the kink
is linear in x and s. Kinks at the same points, such as costs and turnover, share their shortfalls.
"""

from dataclasses import replace

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.engine.problem import Region
from drcore.problem.mandate import AUXILIARY, Mandate, Shortfalls


def linearised(mandate: Mandate) -> Mandate:
    """The same problem without kinks. The shortfalls follow the weights, in variables and rows."""
    if not mandate.kinks:
        return mandate
    region, count = mandate.region, len(mandate.assets)
    shortfalls, columns = _shortfalls(mandate)
    extra = len(shortfalls.assets)
    room = shortfalls.points - region.lower[shortfalls.assets]
    region = region.with_variables(np.zeros(extra), room)
    charge, fixed = np.pad(mandate.charge, (0, extra)), mandate.fixed_charge
    row_upper, constants = region.row_upper.copy(), dict(mandate.constants)
    for kink, own in zip(mandate.kinks, columns, strict=True):
        signed = kink.slopes * np.where(kink.points >= mandate.region.upper, -1.0, 1.0)
        constant = kink.constant - float(signed @ kink.points)
        coefficients = charge if kink.row is None else region.rows[kink.row]
        coefficients[:count] += signed
        coefficients[count:][own] += 2.0 * kink.slopes[shortfalls.assets[own]]
        if kink.row is None:
            fixed += constant
        else:
            label = mandate.labels[kink.row]
            row_upper[kink.row] -= constant
            constants[label] = constants.get(label, 0.0) + constant

    # The rows that define the shortfalls come before any limit that uses them.
    at = min((kink.row for kink in mandate.kinks if kink.row is not None), default=len(row_upper))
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
        kinks=(),
        shortfalls=shortfalls,
    )


def _shortfalls(mandate: Mandate) -> tuple[Shortfalls, list[slice]]:
    """The variables that the kinks need, and for each kink which of them are its own."""
    region, first = mandate.region, 0
    assets: list[Ints] = []
    points: list[Floats] = []
    columns: dict[int, slice] = {}
    for kink in mandate.kinks:
        if id(kink.points) not in columns:
            slopes = sum(other.slopes for other in mandate.kinks if other.points is kink.points)
            inside = (region.lower < kink.points) & (kink.points < region.upper)
            assets.append(np.flatnonzero(inside & (slopes > 0.0)))
            points.append(kink.points[assets[-1]])
            columns[id(kink.points)] = slice(first, first + len(assets[-1]))
            first += len(assets[-1])
    shortfalls = Shortfalls(np.concatenate(assets), np.concatenate(points))
    return shortfalls, [columns[id(kink.points)] for kink in mandate.kinks]
