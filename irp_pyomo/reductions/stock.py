"""Tanks, opening stock and the depot's supply, as bounds on what has arrived by each day.

Write Q[v, t] for all that node v has received up to day t. Every rule is then a bound on Q, and
holding is a sum of terms in one Q each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.sites import Client


@dataclass(frozen=True, eq=False)
class Stock:
    """Arrays have a row per node and a column per day.

    Attributes:
        lowest, highest: Q must lie between them.
        used: what has been used up, less the opening stock; so Q - used is the evening's stock.
        supply: by each day, the most that the depot can have shipped.
        constant: holding that no choice changes: at clients without demand, and at a depot that
            ships nothing.
    """

    demand: Floats
    used: Floats
    lowest: Floats
    highest: Floats
    supply: Floats
    depot_rate: float
    constant: float
    rates: Floats
    table_of: Ints
    tables: Floats
    whole: bool

    @cached_property
    def need(self) -> Floats:
        """What each day adds to the least that must have arrived."""
        plain = (self.lowest == np.cumsum(self.demand, axis=1)).all(axis=1)
        return np.where(plain[:, None], self.demand, np.diff(self.lowest, axis=1, prepend=0))

    @cached_property
    def unit_costs(self) -> Floats:
        """What a unit costs for a day at each node rather than at the depot, tables aside."""
        return self.rates - self.depot_rate

    @cached_property
    def most_useful(self) -> Floats:
        """`highest`, less what cannot pay. More than is needed pays only if the depot is dearer."""
        most = np.minimum(self.highest, self.supply)
        return np.where(self.unit_costs[:, None] < 0, most, np.minimum(most, self.lowest[:, -1:]))

    def client_holding(self, arrived: Floats) -> Floats:
        """What each node pays. A table's units that have come by day s pay `h[s] - h[s + 1]`."""
        costs = self.rates * np.maximum(arrived - self.used, 0).sum(axis=1)
        for node in np.flatnonzero(self.table_of >= 0):
            table, demand = self.tables[self.table_of[node]], self.demand[node]
            early = np.clip(arrived[node, :-1, None] - (self.used[node] - demand), 0, demand)
            steps = np.triu(table[:-1] - table[1:], k=1)
            costs[node] = table.diagonal() @ demand + (steps * early).sum()
        return np.asarray(costs)

    def holding(self, arrived: Floats) -> float:
        """At the clients and the depot together."""
        total = self.client_holding(arrived).sum() - self.depot_rate * arrived.sum()
        return float(total + self.constant)

    def overflows(self, arrived: Floats) -> np.ndarray:
        return np.asarray((arrived > self.highest + 1e-10 * (1 + self.lowest[:, -1:])).any(axis=1))

    def shortfall(self, shipped: Floats) -> Floats:
        """By how much the depot runs short, summed over the days along the last axis."""
        return np.asarray(np.maximum(shipped * (1 - 1e-11) - self.supply, 0).sum(axis=-1))


def stock_of(
    instance: Instance,
    clients: Sequence[Client],
    demand: Floats,
    rules: tuple[Floats, Ints, Floats],
) -> Stock:
    opening, floor, ceiling = np.zeros((3, len(demand), 1))
    for node, client in enumerate(clients, start=1):
        opening[node], floor[node] = client.initial_stock, client.min_stock
        ceiling[node] = np.inf if client.max_stock is None else client.max_stock
    used = np.cumsum(demand, axis=1) - opening
    depot, days = instance.depot, instance.days
    supply, depot_rate, constant = np.full(days, np.inf), 0.0, 0.0
    if depot.supply is not None:
        supply = depot.initial_stock + np.cumsum(np.broadcast_to(depot.supply, days), dtype=float)
        depot_rate, constant = float(depot.holding_cost), float(depot.holding_cost * supply.sum())
    for client, wanted in zip(instance.clients, instance.daily_demand, strict=True):
        if not wanted.any() and not isinstance(client.holding_cost, tuple):
            constant += client.holding_cost * client.initial_stock * days
    finite = [values[np.isfinite(values)] for values in (demand, opening, floor, ceiling, supply)]
    whole = (
        not any((values % 1).any() for values in finite)
        and not (instance.vehicle_capacity or 0) % 1
    )
    # A tank that starts above its limit is allowed, but gets nothing until it is below.
    lowest, highest = np.maximum(used + floor, 0), np.maximum(ceiling + used - demand, 0)
    return Stock(demand, used, lowest, highest, supply, depot_rate, constant, *rules, whole)
