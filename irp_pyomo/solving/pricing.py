"""What the arcs that are not in the LP could do for it."""

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.formulations.arcs import DEGREE_ROWS, HEAD, TAIL
from irp_pyomo.graphs.arcs import Arcs
from irp_pyomo.graphs.reduced_costs import ArcDuals, cheapest_absent_arcs
from irp_pyomo.solving.route_lp import RouteLp
from irp_pyomo.solving.solvers.session import Session


def arc_duals(route: RouteLp, session: Session) -> ArcDuals:
    """The duals of the last solve, gathered by the arcs that they act on."""
    at_end = np.zeros((2, route.nodes))
    for name, ends in DEGREE_ROWS.items():
        if (rows := route.block.component(name)) is not None:
            at_end[list(ends), 1:] += session.duals(list(rows.values()))
    crossing_ends = (TAIL, HEAD) if route.undirected else (HEAD,)
    entries = list(route.cuts.values())
    cuts, refunds = [], []
    for entry, dual in zip(entries, session.duals([e.row for e in entries]).tolist(), strict=True):
        # An arc earns an across-row's dual at its end in the set, unless both ends are there.
        if (refund := -dual if entry.inside else dual * len(crossing_ends)) > 0:
            cuts.append(entry.cut)
            refunds.append(refund)
            for end in () if entry.inside else crossing_ends:
                at_end[end, entry.cut.nodes] += dual
    return ArcDuals(at_end[TAIL], at_end[HEAD], cuts, np.array(refunds))


def price(route: RouteLp, duals: ArcDuals, below: float, most: int) -> tuple[Arcs, Floats]:
    """For each node, up to `most` absent arcs of reduced cost under `below`, and those costs.

    An edge may be listed from both ends. No arc into the root is absent that could be of use.
    """
    assert route.universe is not None
    present = np.eye(route.nodes, dtype=np.bool_)
    present[0] = present[route.arcs.heads, route.arcs.tails] = True
    if route.undirected:
        present[route.arcs] = True
    _, costs_into, weight = route.universe
    return cheapest_absent_arcs(costs_into, weight, duals, present, below, most)
