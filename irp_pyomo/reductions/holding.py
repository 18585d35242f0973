"""The clients' holding costs as arrays, per unit as typed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.problem.sites import Client, HoldingTable


class HoldingRules(NamedTuple):
    """Each node's rate, its position in the stack of tables or -1, and that stack."""

    rates: Floats
    table_of: Ints
    tables: Floats

    def if_delivered(self, demand: Floats, arrival: Ints) -> Floats:
        """Each node's holding cost if what it uses on day t comes on day `arrival[t]`.

        `arrival` is one row for all nodes, or a row for each.
        """
        days, arrival = np.arange(demand.shape[1]), np.broadcast_to(arrival, demand.shape)
        costs = self.rates * (demand * (days - arrival)).sum(axis=1)
        tabled = self.table_of >= 0
        per_unit = self.tables[self.table_of[tabled, None], arrival[tabled], days]
        costs[tabled] = (demand[tabled] * per_unit).sum(axis=1)
        return np.asarray(costs)


def holding_rules_of(clients: Sequence[Client], nodes: int, days: int) -> HoldingRules:
    rates, table_of = np.zeros(nodes), np.full(nodes, -1)
    tables: list[HoldingTable] = []
    for node, client in enumerate(clients, start=1):
        if isinstance(client.holding_cost, tuple):
            table_of[node] = len(tables)
            tables.append(client.holding_cost)
        else:
            rates[node] = client.holding_cost
    return HoldingRules(rates, table_of, np.array(tables, dtype=float).reshape(-1, days, days))
