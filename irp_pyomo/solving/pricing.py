"""What the arcs that are not in the LP could do for it."""

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.graphs.arcs import Arcs
from irp_pyomo.graphs.reduced_costs import ArcDuals, cheapest_absent_arcs
from irp_pyomo.solving.highs import HighsSession
from irp_pyomo.solving.route_lp import RouteLp


def price(route: RouteLp, session: HighsSession, below: float, most: int) -> tuple[Arcs, Floats]:
    """For each node, up to `most` absent arcs of reduced cost under `below`, and those costs."""
    at_head = np.append(0.0, session.duals(list(route.block.in_degree.values())))
    entries = list(route.cuts.values())
    cuts, refunds = [], []
    for entry, dual in zip(entries, session.duals([e.row for e in entries]).tolist(), strict=True):
        # An arc into the set earns an across-row's dual, unless it also starts there.
        if (refund := -dual if entry.inside else dual) > 0:
            cuts.append(entry.cut)
            refunds.append(refund)
            if not entry.inside:
                at_head[entry.cut.nodes] += dual
    duals = ArcDuals(np.zeros_like(at_head), at_head, cuts, np.array(refunds))
    costs_into = route.network.costs_into
    return cheapest_absent_arcs(costs_into, route.weight, duals, route.present, below, most)
