"""A plan that follows the arcs of a solution as far as they make routes."""

from collections.abc import Sequence

import numpy as np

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
