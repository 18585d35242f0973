"""The best choice among known routes, with the best quantities for it.

e[r]     driven    route r of the pool is driven, on its own day
q[v,r]   carried   what it brings client v

minimise     sum_r w(r) e[r]  +  holding_cost                   (stock.py)
subject to   sum_v q[v,r] <= C e[r],   q[v,r] <= room in the tank e[r]
             at most one route serves v on a day, and at most the fleet drives
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from irp_pyomo.formulations.stock import declare_stock
from irp_pyomo.reductions.free_days import FreeDays
from irp_pyomo.reductions.occasions import Trip


def route_pool(problem: FreeDays, pool: Sequence[tuple[int, Trip]]) -> Any:
    """`pool` holds a day and a trip for each route."""
    network, fleet = problem.network, problem.network.instance.vehicles or 0
    largest, passing = {}, defaultdict(list)
    for route, (day, trip) in enumerate(pool):
        for node in trip.deliveries:
            largest[network.ids[node], route] = float(problem.largest_deliveries[node, day])
            passing[network.ids[node], day].append(route)

    model = pyo.ConcreteModel("a pool of routes")
    model.CLIENTS = pyo.Set(initialize=[client.id for client in network.clients])
    model.ROUTES = pyo.Set(initialize=range(len(pool)))
    model.STOPS = pyo.Set(dimen=2, initialize=list(largest))
    model.driven = pyo.Var(model.ROUTES, domain=pyo.Binary, doc="e[r]")
    domain = pyo.NonNegativeIntegers if network.stock.whole else pyo.NonNegativeReals
    model.carried = pyo.Var(model.STOPS, domain=domain, bounds=lambda _, *stop: (0, largest[stop]))

    def visits(client: str, day: int) -> list[Any]:
        return [model.driven[route] for route in passing[client, day]]

    declare_stock(
        model, problem, lambda v, t: sum(model.carried[v, r] for r in passing[v, t]), visits
    )

    @model.Constraint(model.STOPS)
    def carried_if_driven(model: Any, client: str, route: int) -> Any:
        return model.carried[client, route] <= largest[client, route] * model.driven[route]

    @model.Constraint(model.ROUTES if network.instance.vehicle_capacity else [])
    def fits(model: Any, route: int) -> Any:
        load = sum(model.carried[network.ids[node], route] for node in pool[route][1].deliveries)
        return load <= problem.capacity * model.driven[route]

    @model.Constraint(
        [key for key, routes in passing.items() if len(routes) > 1 and not problem.splits]
    )
    def one_route(model: Any, client: str, day: int) -> Any:
        return sum(visits(client, day)) <= 1

    @model.Constraint(sorted({day for day, _ in pool}) if fleet else [])
    def within_the_fleet(model: Any, day: int) -> Any:
        return sum(model.driven[r] for r in model.ROUTES if pool[r][0] == day) <= fleet

    routing = sum(
        network.router.length(trip.parent) * model.driven[r] for r, (_, trip) in enumerate(pool)
    )
    model.total_cost = pyo.Objective(expr=routing + model.holding_cost)
    return model
