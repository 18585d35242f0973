"""A plan that follows the arcs of a solution as far as they make routes."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.arrays import Ints
from irp_pyomo.graphs.arcs import Arcs
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.solving.route_lp import RouteValues, fractional


def plan_from_arcs(reduction: Reduction, values: Sequence[RouteValues]) -> Plan:
    """A whole, connected solution comes back no dearer than it was. Any other is repaired."""
    network = reduction.network
    wanted = fractional(values).served
    served = wanted > 0.5
    if not reduction.is_on_offer(served):
        fallback = reduction.direct_prices * (1 - wanted[:, network.client_nodes].T)
        served = reduction.served_within(served, fallback)
    parents = [
        network.router.follow(route.arcs, route.used, stops)
        for route, stops in zip(values, served, strict=True)
    ]
    return Plan(served, np.array(parents))


def plan_as_given(network: Network, values: Sequence[RouteValues]) -> Plan:
    """A whole, connected solution, arc for arc."""
    parents = np.full((len(values), network.size), -1)
    for parent, route in zip(parents, values, strict=True):
        arcs = route.arcs.where(route.used > 0.5)
        # An edge is listed from its lower node, so only a directed tour has arcs into the depot.
        if network.routing == "tour" and route.arcs.heads.all():
            _orient(arcs, parent)
        else:
            parent[arcs.heads] = arcs.tails
        parent[0] = -1
    return Plan(fractional(values).served > 0.5, parents)


def _orient(edges: Arcs, parent: Ints) -> None:
    """Give each tour a direction, by walking it from the root."""
    import networkx as nx

    roads: nx.Graph[int] = nx.Graph(np.column_stack(edges).tolist())
    roads.add_node(0)
    for before, node in nx.dfs_edges(roads, 0):
        parent[node] = before
