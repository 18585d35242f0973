"""The stock that a checked schedule leads to, day by day."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.problem.instance import Instance
from irp_pyomo.tolerances import ROUNDING


class DepotStock(NamedTuple):
    """After each day's supply, and after its routes have left."""

    morning: Floats
    evening: Floats


class StockLevels(NamedTuple):
    """The tables have a row per client and a column per day.

    Attributes:
        opening: each client's stock before day 0.
        morning, evening: after the day's deliveries, and after its demand.
        lost: the demand that could not be met.
        at_depots: by id, for the depots whose stock is finite.
    """

    opening: Floats
    morning: Floats
    evening: Floats
    lost: Floats
    at_depots: dict[str, DepotStock]


def stock_levels(
    instance: Instance, delivered: Floats, shipped: Mapping[str, Floats], cyclic: bool
) -> StockLevels:
    """`delivered` is NaN without a visit, and `shipped` is each depot's load per day."""
    clients, demand = instance.clients, instance.daily_demand
    if cyclic:
        # The last visit of the cycle before has left what lasts until the first of this one.
        before_any_visit = np.isfinite(delivered).cumsum(axis=1) == 0
        opening = (demand * before_any_visit).sum(axis=1) + [c.min_stock for c in clients]
    else:
        opening = np.array([client.initial_stock for client in clients], dtype=float)
    arriving = np.nan_to_num(delivered)
    arriving[[client.per_visit is not None for client in clients]] = 0
    balance = opening[:, None] + (arriving - demand).cumsum(axis=1)
    # Lost demand is never made up, so its sum so far is the deepest that the balance has been.
    lost_so_far = np.maximum.accumulate(np.maximum(-balance, 0), axis=1)
    lost_so_far[[client.shortage_cost is None for client in clients]] = 0
    # What sums of floats leave behind is neither stock nor shortage.
    residue = ROUNDING * (opening + (arriving + demand).sum(axis=1))[:, None]
    evening, lost = (
        np.where(table > residue, table, 0.0)
        for table in (balance + lost_so_far, np.diff(lost_so_far, axis=1, prepend=0))
    )
    at_depots = {}
    for depot in instance.all_depots:
        if depot.supply is not None:
            left = depot.initial_stock + (np.asarray(depot.supply) - shipped[depot.id]).cumsum()
            at_depots[depot.id] = DepotStock(left + shipped[depot.id], left)
    return StockLevels(opening, evening + demand - lost, evening, lost, at_depots)
