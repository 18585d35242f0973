"""A lower bound without a solver: dual ascent that sees how the routes are coupled.

The routes are taken in turn. On each, a client pays towards the cuts around it at most what
being on that route is worth, given what it has paid on the earlier ones. On nested levels that
is its penalty, plus whatever it had left over. No route costs less than its clients have paid,
so each client's cheapest choice at those prices adds up to a bound. It holds for tours too,
since a tour contains a tree.
"""

from dataclasses import dataclass

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.dual_ascent import Ascent, ascend_on_complete_graph
from irp_pyomo.reductions.reduction import Reduction


@dataclass(frozen=True, eq=False)
class DualBound:
    """`ascents` has an entry for each route that there was time for."""

    value: float
    ascents: list[Ascent]


def dual_bound(reduction: Reduction, deadline: Deadline) -> DualBound:
    network = reduction.network
    nodes = network.client_nodes
    prices = np.zeros((len(nodes), len(reduction.weights)))
    ascents: list[Ascent] = []
    for route, weight in enumerate(reduction.weights):
        if deadline.passed:
            break
        budgets = reduction.prizes(route, prices)
        ascent = ascend_on_complete_graph(
            network.costs_into, weight, budgets, network.trees.short_arcs, deadline
        )
        prices[:, route] = ascent.paid[nodes]
        ascents.append(ascent)
    paid = reduction.cheapest_visits(nodes, prices).total.sum()
    return DualBound(max(0.0, float(paid) - sum(a.overdraft for a in ascents)), ascents)
