"""The visit part of the non-periodic problem with limits: stock, stated by what has arrived.

q[v,t]   delivered   what client v gets on day t, from all vehicles
Q[v,t]   arrived     the sum of q[v,s] up to day t
Y[v,t]   visit       the number of vehicles that serve v on day t

lowest[v,t] <= Q[v,t] <= highest[v,t]       min_stock and max_stock
sum_v Q[v,t] <= supply[t]
Q[v,t] >= highest[v,t] y[v,r]               only under the order-up-to rule
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from irp_pyomo.reductions.free_days import FreeDays

Daily = Callable[[str, int], Any]


def declare_stock(
    model: Any, problem: FreeDays, delivered: Daily, visits: Callable[[str, int], list[Any]]
) -> None:
    """`visits` lists the variables that say that a client is served on a day."""
    network, stock = problem.network, problem.network.stock
    lowest = dict(zip(network.ids, stock.lowest.tolist(), strict=True))
    highest = dict(zip(network.ids, problem.highest.tolist(), strict=True))

    model.DAYS = pyo.Set(initialize=range(network.instance.days))
    model.arrived = pyo.Var(
        model.CLIENTS,
        model.DAYS,
        bounds=lambda _, v, t: (lowest[v][t], highest[v][t]),
        doc="Q[v,t]",
    )

    @model.Constraint(model.CLIENTS, model.DAYS)
    def stock_balance(model: Any, client: str, day: int) -> Any:
        before = model.arrived[client, day - 1] if day else 0
        return model.arrived[client, day] == before + delivered(client, day)

    @model.Constraint(model.DAYS)
    def within_supply(model: Any, day: int) -> Any:
        if stock.supply[day] >= problem.highest[:, day].sum():
            return pyo.Constraint.Skip
        return sum(model.arrived[:, day]) <= float(stock.supply[day])

    model.filled_up = pyo.ConstraintList(doc="the order-up-to rule")
    for (client, day), arrived in model.arrived.items() if network.instance.order_up_to else ():
        for visit in visits(client, day):
            gap = highest[client][day] - lowest[client][day]
            model.filled_up.add(arrived >= lowest[client][day] + gap * visit)

    unit_cost = dict(zip(network.ids, stock.unit_costs.tolist(), strict=True))
    model.holding_cost = pyo.Expression(
        expr=stock.holding(stock.lowest)
        + sum(unit_cost[v] * (arrived - lowest[v][t]) for (v, t), arrived in model.arrived.items())
        + _beyond_the_least_by_tables(model, problem)
    )


def _beyond_the_least_by_tables(model: Any, problem: FreeDays) -> Any:
    """g[v,s,t] units of day t's demand have come by day s, and pay h[s][t] - h[s+1][t] each.

    The oldest units are used first, which is not always the cheapest, so binaries keep the order.
    """
    network, stock = problem.network, problem.network.stock
    model.early, model.all_early = (
        pyo.VarList(domain=pyo.NonNegativeReals),
        pyo.VarList(domain=pyo.Binary),
    )
    model.oldest_first = pyo.ConstraintList()
    cost = 0
    for node in (stock.table_of >= 0).nonzero()[0].tolist():
        table, demand, used = (
            stock.tables[stock.table_of[node]].tolist(),
            stock.demand[node].tolist(),
            stock.used[node].tolist(),
        )
        for day in model.DAYS:
            left, may_start = model.arrived[network.ids[node], day] - used[day], 1
            for use in (use for use in model.DAYS if use > day and demand[use]):
                early, complete = model.early.add(), model.all_early.add()
                model.oldest_first.add(early <= demand[use] * may_start)
                model.oldest_first.add(early >= demand[use] * complete)
                least = min(max(float(stock.lowest[node, day]) - used[use - 1], 0), demand[use])
                cost += (table[day][use] - table[day + 1][use]) * (early - least)
                left, may_start = left - early, complete
            surplus = max(float(problem.highest[node, day]) - used[-1], 0)
            model.oldest_first.add(left <= surplus * may_start)
    return cost
