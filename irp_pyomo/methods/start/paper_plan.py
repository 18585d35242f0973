"""The plan of the paper's problem that is nearest to a schedule."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from irp_pyomo.arrays import Bools, Ints
from irp_pyomo.graphs.spanning import depth_first
from irp_pyomo.problem.schedule import Route, Schedule
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction


def paper_plan_near(reduction: Reduction, schedule: Schedule) -> Plan | None:
    """Each client keeps to its days as far as the policy lets it. `None` if it has no choice."""
    network = reduction.network
    node_of = {name: node for node, name in enumerate(network.ids)}
    allowed = np.ones(reduction.shape, np.bool_)
    first_day: dict[int, int] = {}
    for day, (rows, routes) in enumerate(zip(reduction.routes_on_day, schedule.days, strict=True)):
        visited = np.zeros(network.size, np.bool_)
        visited[[node_of[n] for route in routes for n in route.deliveries if n in node_of]] = True
        for row in rows:
            allowed[row] &= visited
            first_day.setdefault(row, day)
    prices = reduction.direct_prices
    if np.isinf(reduction.cheapest_visits(network.client_nodes, prices).total).any():
        return None
    served = reduction.served_within(allowed, prices)
    parents = [
        _parents(network, node_of, schedule.days[first_day.get(row, 0)], on_it)
        for row, on_it in enumerate(served)
    ]
    return Plan(served, np.array(parents))


def _parents(
    network: Network, node_of: dict[str, int], routes: Sequence[Route], served: Bools
) -> Ints:
    """The given routes if they serve just these nodes and share no site; or else a new one."""
    wanted = {network.ids[node] for node in np.flatnonzero(served)}
    routes = [route for route in routes if wanted & route.deliveries.keys()]
    legs = [
        leg
        for route in routes
        for leg in route.edges or pairwise([network.ids[0], *(route.stops or ())])
    ]
    heads = [head for _, head in legs]
    parent = np.full(network.size, -1)
    is_plain = len({network.ids[0], *heads}) == len(heads) + 1
    is_known = all(end in node_of for leg in legs for end in leg)
    covers = wanted <= set(heads) if network.routing == "tree" else wanted == set(heads)
    if is_plain and is_known and covers:
        for tail, head in legs:
            parent[node_of[head]] = node_of[tail]
        if len(depth_first(parent)) == len(heads):
            return parent
    return network.router.sketch(served)
