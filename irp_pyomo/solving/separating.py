"""The cuts that one route's part of a solution violates."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.arcs import Cut
from irp_pyomo.graphs.blossoms import violated_blossoms
from irp_pyomo.graphs.separation import violated_cuts
from irp_pyomo.solving.route_lp import RouteLp, RouteValues
from irp_pyomo.tolerances import SOLVER_ZERO


def connectivity_cuts(
    route: RouteLp, values: RouteValues, deadline: Deadline, plain: bool = False, leeway: float = 0
) -> list[Cut]:
    """Those that are violated by more than the `leeway`."""
    arcs, used, visited = values.arcs, values.used, np.minimum(values.visited, 1)
    if route.undirected:
        arcs = arcs.followed_by(arcs.reversed())
        used = np.tile(used / 2, 2)
    cuts = violated_cuts(arcs, used, visited - leeway, deadline, plain=plain)
    return cuts + _two_node_cuts(values, leeway) if route.undirected and not plain else cuts


def is_connected(routes: Sequence[RouteLp], values: Sequence[RouteValues]) -> bool:
    parts = zip(routes, values, strict=True)
    return not any(connectivity_cuts(*part, Deadline()) for part in parts)


def matching_cuts(route: RouteLp, values: RouteValues) -> list[Cut]:
    """These go beyond the cut LP, and tighten it for branching."""
    return (
        violated_blossoms(values.arcs, values.used)
        if route.undirected and route.passes == 1
        else []
    )


def _two_node_cuts(values: RouteValues, leeway: float) -> list[Cut]:
    """x[i,j] <= z[i]. Tours violate many at once, and flows would find only a few each round."""
    edges, used, visited, _ = values
    cuts = []
    for near, far in (edges, edges.reversed()):
        is_violated = used > visited[near] + leeway + SOLVER_ZERO
        for edge in np.flatnonzero(is_violated & (edges.tails > 0)):
            cuts.append(Cut(np.array([near[edge], far[edge]]), int(far[edge])))
    return cuts
