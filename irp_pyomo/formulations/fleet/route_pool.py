"""The best choice among known routes, with the best quantities for it.

e[r]   driven   route r of the pool is driven, on its own day

minimise     sum_r w(r) e[r]  +  holding_cost  +  shortage_cost
subject to   sum_v L[v] l[v,r,t] <= C e[r]
             at most K routes of a kind are driven on a day
             loads.py with y[v,r] = e[r], and the clients' plans as in model.py
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from irp_pyomo.formulations.fleet.loads import by_client, declare_loads, largest_of
from irp_pyomo.formulations.fleet.model import declare_plans
from irp_pyomo.formulations.sums import total, weighted
from irp_pyomo.reductions.fleet.plan import Trip
from irp_pyomo.reductions.fleet.problem import FleetProblem


def route_pool(problem: FleetProblem, pool: Sequence[tuple[int, Trip]], ceiling: float) -> Any:
    """`pool` holds a day and a trip for each route. No cost in the model is above `ceiling`."""
    network, day_of = problem.network, [day for day, _ in pool]
    stops = [[network.ids[node] for node in trip.stops.tolist()] for _, trip in pool]
    kind_of = [trip.kind for _, trip in pool]
    fills = [by_client(problem, largest_of(problem) / kind.capacity) for kind in problem.kinds]
    counted = defaultdict(list)
    for route, (day, trip) in enumerate(pool):
        if problem.counts[day, trip.kind] < math.inf:
            counted[day, trip.kind].append(route)
    model = pyo.ConcreteModel("a pool of routes")
    model.CLIENTS = pyo.Set(initialize=[client.id for client in network.clients])
    model.ROUTES = pyo.Set(initialize=range(len(pool)))
    model.driven = pyo.Var(model.ROUTES, domain=pyo.Binary, doc="e[r]")
    served = {(client, r): model.driven[r] for r in model.ROUTES for client in stops[r]}
    declare_loads(model, problem, day_of, served)
    costs = (min(problem.routing_cost([trip]), ceiling) for _, trip in pool)
    model.routing_cost = pyo.Expression(expr=weighted(costs, model.driven.values()))
    declare_plans(model, problem, kind_of, ceiling)
    if problem.capacity < math.inf:

        @model.Constraint(model.ROUTES)
        def within_capacity(model: Any, route: int) -> Any:
            """sum_v (L[v] / C) l[v,r,t] <= e[r]."""
            shares = (model.load_share[client, route, day_of[route]] for client in stops[route])
            fill = (fills[kind_of[route]][client] for client in stops[route])
            return weighted(fill, shares) <= model.driven[route]

    @model.Constraint(list(counted))
    def within_the_fleet(model: Any, day: int, kind: int) -> Any:
        """sum_r e[r] <= K."""
        return total(model.driven[r] for r in counted[day, kind]) <= int(problem.counts[day, kind])

    return model
