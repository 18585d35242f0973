"""The non-periodic problem with limits: a routing block for each vehicle on each day.

    q[v,r]   carried   what vehicle r brings client v
    e[r]     in_use    vehicle r drives

    minimise     routing_cost  +  holding_cost                      (stock.py)
    subject to   q[v,r] <= min(C, room in the tank) y[v,r],   y[v,r] <= e[r]
                 sum_v q[v,r] <= C e[r],   x_r(out of the depot) >= e[r]
                 at most one vehicle serves v on a day, unless deliveries may be split

The valid inequalities are those of Archetti, Bertazzi, Laporte and Speranza, and of Coelho and
Laporte: without a visit on days s .. t, their need must have arrived before; and what cannot have
arrived before takes a whole number of visits.
"""

import math
from typing import Any

import pyomo.environ as pyo

from irp_pyomo.formulations.arcs import ArcCosts
from irp_pyomo.formulations.routes import declare_departures, routing_model
from irp_pyomo.formulations.stock import declare_stock
from irp_pyomo.reductions.free_days import FreeDays

_LONGEST_INTERVAL = 8


def vehicles_per_day(problem: FreeDays) -> int:
    """Enough for an optimum. Two vehicles that are never more than half full could be one."""
    network, fleet = problem.network, problem.network.instance.vehicles
    most = math.inf if problem.splits else len(network.clients)
    if fleet is None or network.routing == "tree":
        loads = problem.largest_deliveries.sum(axis=0).max()
        most = min(most, 1 + 2 * loads // problem.capacity)
    return int(min(most, fleet or math.inf))


def with_daily_vehicles(problem: FreeDays, arcs: ArcCosts) -> Any:
    """Route `day * K + k` is vehicle k's."""
    network, capacity, count = problem.network, problem.capacity, vehicles_per_day(problem)
    routes = network.instance.days * count
    model = routing_model("non-periodic, with limits", network, [1] * routes, [arcs] * routes)
    fleet = [range(first, first + count) for first in range(0, routes, count)]
    largest = dict(
        zip(network.ids, problem.largest_deliveries.clip(max=capacity).tolist(), strict=True)
    )
    domain = pyo.NonNegativeIntegers if network.stock.whole else pyo.NonNegativeReals

    model.carried = pyo.Var(
        model.CLIENTS,
        model.ROUTES,
        domain=domain,
        bounds=lambda _, v, r: (0, largest[v][r // count]),
    )
    declare_departures(model, network)

    def visits(client: str, day: int) -> list[Any]:
        return [model.served[client, route] for route in fleet[day]]

    declare_stock(
        model, problem, lambda v, day: sum(model.carried[v, r] for r in fleet[day]), visits
    )

    @model.Constraint(model.CLIENTS, model.ROUTES)
    def carried_on_a_visit(model: Any, client: str, route: int) -> Any:
        most = largest[client][route // count]
        return model.carried[client, route] <= most * model.served[client, route]

    @model.Constraint(model.ROUTES if capacity < math.inf else [])
    def fits(model: Any, route: int) -> Any:
        return sum(model.carried[v, route] for v in model.CLIENTS) <= capacity * model.in_use[route]

    @model.Constraint(model.CLIENTS, model.DAYS if count > 1 and not problem.splits else [])
    def one_vehicle(model: Any, client: str, day: int) -> Any:
        return sum(visits(client, day)) <= 1

    _tighten(model, problem, visits, largest)
    _break_symmetry(model, problem, fleet)
    model.total_cost = pyo.Objective(expr=model.routing_cost + model.holding_cost)
    return model


def _tighten(model: Any, problem: FreeDays, visits: Any, largest: dict[str, list[float]]) -> None:
    network, days = problem.network, len(model.DAYS)
    model.enough_stock, model.enough_visits = pyo.ConstraintList(), pyo.ConstraintList()
    for node, client in enumerate(model.CLIENTS, start=1):
        # Shifted by a day, so that index `first` is the evening before it.
        lowest, highest = (
            [0, *network.stock.lowest[node].tolist()],
            [0, *problem.highest[node].tolist()],
        )
        for first in range(days):
            before, count, taken = model.arrived[client, first - 1] if first else 0, 0, 0
            for last in range(first, min(days, first + _LONGEST_INTERVAL) if first else days):
                needed, visited = lowest[last + 1], sum(visits(client, last))
                count += visited
                # A first visit on day s leaves the need up to day s - 1 to have come before.
                cover = sum(
                    (needed - lowest[s]) * sum(visits(client, s)) for s in range(first, last + 1)
                )
                if first and needed > lowest[first]:
                    model.enough_stock.add(before + cover >= needed)
                size = max(largest[client][first : last + 1])
                least = math.ceil((needed - highest[first]) / size - 1e-9) if size else 0
                if least > taken:
                    model.enough_visits.add(count >= least)
                    taken = least


def _break_symmetry(model: Any, problem: FreeDays, fleet: list[range]) -> None:
    """A vehicle serves a client only if the one before it serves a farther one."""
    network = problem.network
    order = [
        network.ids[v] for v in sorted(network.client_nodes, key=lambda v: -network.direct_costs[v])
    ]
    model.symmetry = pyo.ConstraintList()
    for route in (route for vehicles in fleet for route in vehicles[1:]):
        model.symmetry.add(model.in_use[route] <= model.in_use[route - 1])
        for position, client in enumerate(order):
            earlier = order[: position + problem.splits]
            model.symmetry.add(
                model.served[client, route] <= sum(model.served[v, route - 1] for v in earlier)
            )
