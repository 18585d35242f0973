"""Holding by a table h[s][t], with the oldest units used first.

Spare stock on evening s is kept for later days, nearest first. That is not always the cheapest way
to count it, so binaries keep the order. The last "day" stands for what is never used.

    e[v,s,t]   early       the share of the room for day t's demand that is in stock on evening s
    a[v,s,t]   all_early   all of it is

    s[v,s] = sum_t (room[v,s,t] / L[v]) e[v,s,t]
    e[v,s,next t] <= a[v,s,t] <= e[v,s,t]
    each unit pays h[s][t] - h[s+1][t]
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from irp_pyomo.formulations.fleet.loads import by_client, largest_of
from irp_pyomo.reductions.fleet.problem import FleetProblem


def declare_holding_tables(model: Any, problem: FleetProblem, ceiling: float) -> Any:
    """Returns what the clients with a table pay for their spare stock."""
    room, cost = _layers(problem)
    if not room:
        return 0
    largest = by_client(problem, largest_of(problem))
    uses: dict[tuple[str, int], list[int]] = {}
    for client, evening, use in room:
        uses.setdefault((client, evening), []).append(use)
    next_use = {(*key, a): b for key, days in uses.items() for a, b in pairwise(days)}

    model.LAYERS = pyo.Set(dimen=3, initialize=list(room), doc="(client, evening, day of use)")
    model.LOWER_LAYERS = pyo.Set(dimen=3, initialize=list(next_use))
    model.early = pyo.Var(model.LAYERS, domain=pyo.UnitInterval, doc="e[v,s,t]")
    model.all_early = pyo.Var(model.LOWER_LAYERS, domain=pyo.UnitInterval, doc="a[v,s,t]")

    @model.Constraint(list(uses))
    def spare_is_layers(model: Any, client: str, evening: int) -> Any:
        """s[v,s] = sum_t room e[v,s,t] / L[v]."""
        layers = [(client, evening, use) for use in uses[client, evening]]
        kept = sum(room[layer] / largest[client] * model.early[layer] for layer in layers)
        return model.spare[client, evening] == kept

    @model.Constraint(model.LOWER_LAYERS)
    def layer_is_full(model: Any, *layer: Any) -> Any:
        """a[v,s,t] <= e[v,s,t]."""
        return model.all_early[layer] <= model.early[layer]

    @model.Constraint(model.LOWER_LAYERS)
    def oldest_first(model: Any, client: str, evening: int, use: int) -> Any:
        """e[v,s,next t] <= a[v,s,t]."""
        above = model.early[client, evening, next_use[client, evening, use]]
        return above <= model.all_early[client, evening, use]

    return sum(min(cost[layer], ceiling) * model.early[layer] for layer in model.LAYERS)


def _layers(problem: FleetProblem) -> tuple[dict[Any, float], dict[Any, float]]:
    """How many spare units each layer has room for, and what it costs when full."""
    network, stock = problem.network, problem.network.stock
    room, cost, days = {}, {}, network.instance.days
    for node in np.flatnonzero(stock.table_of >= 0):
        table, ends = stock.tables[stock.table_of[node]], np.append(stock.used[node], np.inf)
        for evening in range(days):
            tops = np.clip(ends, stock.lowest[node, evening], problem.highest[node, evening])
            sizes = np.diff(tops, prepend=stock.lowest[node, evening])
            for use in np.flatnonzero(sizes).tolist():
                layer = (network.ids[node], evening, use)
                step = table[evening, use] - table[evening + 1, use] if evening < use < days else 0
                room[layer], cost[layer] = float(sizes[use]), float(sizes[use] * step)
    return room, cost
