"""A first-order method for LPs: primal-dual hybrid gradient steps, with Halpern's anchor.

    minimise  c x    subject to    least <= A x <= most,    lower <= x <= upper

A step costs two products with A, and needs no basis. So it gets near the optimum of a large,
degenerate LP long before the simplex method does, though it never quite arrives. That is enough for
a bound, which any duals give.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from irp_pyomo.arrays import Floats
from irp_pyomo.compiled import compiled

# The method converges only with steps that are strictly below its limit.
_STEP_SHARE = 0.99


class Lp(NamedTuple):
    """Row r has the entries from `start[r]` up to `start[r + 1]`. Positions have no sign, which
    spares the compiled code a test on each."""

    costs: Floats
    lower: Floats
    upper: Floats
    start: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    entries: Floats
    least: Floats
    most: Floats


class Point(NamedTuple):
    values: Floats
    duals: Floats


def step_sizes(lp: Lp, balance: float) -> Point:
    """For each column and row, the inverse of the sum of its entries, after Pock and Chambolle."""
    sizes = np.abs(lp.entries)
    rows = np.repeat(np.arange(len(lp.least)), np.diff(lp.start))
    by_column = np.bincount(lp.columns, sizes, len(lp.costs))
    by_row = np.bincount(rows, sizes, len(lp.least))
    return Point(
        _STEP_SHARE / balance / np.where(by_column > 0, by_column, 1),
        _STEP_SHARE * balance / np.where(by_row > 0, by_row, 1),
    )


@compiled
def iterate(lp: Lp, steps: Point, anchor: Point, point: Point, done: int, count: int) -> Point:
    """Move `point` on from its step number `done`. Returns its last plain step, which is within the
    bounds and has duals of the right sign."""
    values, duals = point
    stepped = Point(np.empty_like(values), np.empty_like(duals))
    reflected, reduced = np.empty_like(values), reduced_costs(lp, duals)
    for step in range(done, done + count):
        share = (step + 1) / (step + 2)
        for column in range(len(values)):
            value = values[column] - steps.values[column] * reduced[column]
            value = min(max(value, lp.lower[column]), lp.upper[column])
            stepped.values[column], reflected[column] = value, 2 * value - values[column]
            values[column] = share * reflected[column] + (1 - share) * anchor.values[column]
            reduced[column] = lp.costs[column]
        for row in range(len(duals)):
            first, end, activity = lp.start[row], lp.start[row + 1], 0.0
            for entry in range(first, end):
                activity += lp.entries[entry] * reflected[lp.columns[entry]]
            free = duals[row] - steps.duals[row] * activity
            dual = max(free + steps.duals[row] * lp.least[row], 0.0)
            dual += min(free + steps.duals[row] * lp.most[row], 0.0)
            stepped.duals[row] = dual
            duals[row] = share * (2 * dual - duals[row]) + (1 - share) * anchor.duals[row]
            dual = duals[row]
            if dual != 0:
                for entry in range(first, end):
                    reduced[lp.columns[entry]] -= dual * lp.entries[entry]
    return stepped


@compiled
def reduced_costs(lp: Lp, duals: Floats) -> Floats:
    reduced = lp.costs.copy()
    for row in range(len(duals)):
        for entry in range(lp.start[row], lp.start[row + 1]):
            reduced[lp.columns[entry]] -= duals[row] * lp.entries[entry]
    return reduced


def bound_from(lp: Lp, duals: Floats) -> float:
    """The least of the Lagrangian over the variables' bounds."""
    reduced = reduced_costs(lp, duals)
    rows = np.where(duals > 0, lp.least, np.where(duals < 0, lp.most, 0))
    columns = np.where(reduced > 0, lp.lower, np.where(reduced < 0, lp.upper, 0))
    return float(duals @ rows + reduced @ columns)
