"""The orders in which vehicles may visit sites: a draft's routes, with free sites slotted in."""

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.solving.block_columns import BlockColumns, stops_of
from irp_pyomo.solving.fixed_orders import Order

# A leg spans at most this many places, unless it is in the draft or at the depot.
_LONGEST_SKIP = 12
# In a tree, a site may hang on this many of the nearest that come before it.
_PARENTS = 5


def orders_for(
    block: BlockColumns, routes: list[Ints], free: Bools, spare: bool, rng: np.random.Generator
) -> list[Order]:
    """The `free` sites may join or leave any route; with `spare`, also a new one."""
    may_add = not routes or (spare and block.closed)
    if may_add and free.any() and len(routes) < block.vehicles.most:
        routes = [*routes, np.full(len(free), -1)]
    order_for = _tour_order if block.closed else _tree_order
    return [order_for(block.costs, parent, free, rng) for parent in routes]


def _tour_order(costs: Floats, parent: Ints, free: Bools, rng: np.random.Generator) -> Order:
    sites = [0, *stops_of(parent).tolist(), 0]
    is_stop = [True] * len(sites)
    for node in rng.permutation(np.flatnonzero(free & (parent < 0))).tolist():
        before, after = sites[:-1], sites[1:]
        detours = costs[before, node] + costs[node, after] - costs[before, after]
        place = int(detours.argmin()) + 1
        sites.insert(place, node)
        is_stop.insert(place, False)
    nodes, stops = np.array(sites), np.flatnonzero(is_stop)
    required = np.array(is_stop) & ~free[nodes]
    tails, heads = np.triu_indices(len(sites), 1)
    passed = required.cumsum()
    successor = np.full(len(sites), -1)
    successor[stops[:-1]] = stops[1:]
    driven = successor[tails] == heads
    is_short = (heads - tails <= _LONGEST_SKIP) | (nodes[tails] == 0) | (nodes[heads] == 0)
    kept = (passed[heads - 1] == passed[tails]) & (is_short | driven)
    kept &= nodes[tails] != nodes[heads]
    return Order(nodes, required, tails[kept], heads[kept], driven[kept])


def _tree_order(costs: Floats, parent: Ints, free: Bools, rng: np.random.Generator) -> Order:
    """Sites come as Prim's algorithm would take them, but none before its present parent."""
    waiting, sites = free | (parent >= 0), [0]
    distance = costs[0].copy()
    while waiting.any():
        ready = np.flatnonzero(waiting & ~waiting[np.maximum(parent, 0)])
        sites.append(int(ready[distance[ready].argmin()]))
        waiting[sites[-1]], distance = False, np.minimum(distance, costs[sites[-1]])
    nodes = np.array(sites)
    is_earlier = np.triu(np.ones((len(sites),) * 2, np.bool_), 1)
    lengths = np.where(is_earlier, costs[np.ix_(nodes, nodes)], np.inf)
    driven, required = nodes[:, None] == parent[nodes], ~free[nodes]
    offered = lengths.argsort(axis=0).argsort(axis=0) < _PARENTS
    # The nearest site that is sure to be there.
    surest = np.where(required[:, None], lengths, np.inf).argmin(axis=0)
    offered[surest, np.arange(len(sites))] = True
    tails, heads = np.nonzero(driven | (offered & is_earlier & free.any()))
    return Order(nodes, required, tails, heads, driven[tails, heads])
