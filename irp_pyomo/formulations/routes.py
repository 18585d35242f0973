"""What every model shares: one routing block for each distinct route, and who is served on it.

y[v,r]   served         client v is served by route r
w_r      times_driven   how often route r is driven

y[v,r] <= z_r[v]   for trees;   y[v,r] = z_r[v]   for tours
routing_cost = sum_r w_r w(x_r)
"""

from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo

from irp_pyomo.formulations.arcs import ArcCosts
from irp_pyomo.formulations.tour import declare_directed_tour, declare_tour
from irp_pyomo.formulations.tree import declare_tree
from irp_pyomo.reductions.network import Network


def routing_model(
    name: str, network: Network, weights: Iterable[float], arcs: Sequence[ArcCosts]
) -> pyo.ConcreteModel:
    """A model that still lacks its visit part and its objective; `arcs` has an entry per route."""
    times_driven = [float(weight) for weight in weights]
    trees = network.routing == "tree"
    declare = (
        declare_tree if trees else declare_tour if network.symmetric else declare_directed_tour
    )

    model = pyo.ConcreteModel(name)
    model.CLIENTS = pyo.Set(initialize=[client.id for client in network.clients])
    model.ROUTES = pyo.Set(initialize=range(len(times_driven)))

    model.served = pyo.Var(model.CLIENTS, model.ROUTES, domain=pyo.UnitInterval, doc="y[v,r]")

    @model.Block(model.ROUTES)
    def route(block: pyo.Block, route: int) -> None:
        """G_r: the route's own copy of the graph."""
        declare(block, network.ids[1:], arcs[route])

    @model.Constraint(model.CLIENTS, model.ROUTES)
    def on_route(model: pyo.ConcreteModel, client: str, route: int) -> Any:
        """A tree may pass through a client that it does not serve. A tour may not."""
        served, visited = model.served[client, route], model.route[route].visited[client]
        return served <= visited if trees else served == visited

    @model.Expression()
    def routing_cost(model: pyo.ConcreteModel) -> Any:
        return sum(times_driven[route] * model.route[route].cost for route in model.ROUTES)

    return model


def declare_departures(model: pyo.ConcreteModel, network: Network) -> None:
    """For models in which each route is one vehicle: e[r] says whether it leaves the depot."""
    depot, one_tour = network.ids[0], network.routing == "tour" and network.instance.vehicles
    model.in_use = pyo.Var(model.ROUTES, domain=pyo.Binary, doc="e[r]")

    @model.Constraint(model.CLIENTS, model.ROUTES)
    def served_by_a_vehicle_in_use(model: pyo.ConcreteModel, client: str, route: int) -> Any:
        return model.served[client, route] <= model.in_use[route]

    @model.Constraint(model.ROUTES)
    def departs(model: pyo.ConcreteModel, route: int) -> Any:
        """With a fleet, a second tour would be a second vehicle."""
        block = model.route[route]
        legs = sum(block.arc[depot, site] for site in block.SITES)
        needed = (1 if block.component("degree") is None else 2) * model.in_use[route]
        return legs == needed if one_tour else legs >= needed
