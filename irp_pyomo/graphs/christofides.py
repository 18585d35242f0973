"""Christofides' tour: on metric costs, within 3/2 of the subtour LP."""

import numpy as np
import rustworkx

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.graphs.arcs import Arcs, both_ways, every_arc, nearest_tails, tree_arcs, union
from irp_pyomo.graphs.spanning import cheapest_tree

# The matching is cubic. Beyond this many odd nodes it is sought among near neighbours only.
_EXACT_MATCHING = 200
_NEIGHBOURS = 8
# The library maximises whole numbers, so lengths are rounded to this many steps.
_STEPS = 2.0**50


def christofides(costs: Floats, served: np.ndarray) -> Ints:
    """The served nodes in the order visited, after the root. Costs must be symmetric."""
    tree = tree_arcs(cheapest_tree(costs, served, symmetric=True))
    odd = np.flatnonzero(np.bincount(np.concatenate(tree), minlength=1) % 2)
    pairs = odd[_cheapest_matching(costs[np.ix_(odd, odd)])]
    walk = _euler_circuit([*np.column_stack(tree).tolist(), *pairs.tolist()])
    return np.array(list(dict.fromkeys(walk)), dtype=np.int64)


def _cheapest_matching(costs: Floats) -> Ints:
    nodes = len(costs)
    if nodes <= _EXACT_MATCHING:
        arcs = every_arc(nodes)
    else:
        any_perfect_matching = Arcs(np.arange(0, nodes, 2), np.arange(1, nodes, 2))
        arcs = union(both_ways(nearest_tails(costs, _NEIGHBOURS)), any_perfect_matching)
    edges = arcs.where(arcs.tails < arcs.heads)
    lengths = costs[edges]
    worth = np.rint(_STEPS * (2 - lengths / (lengths.max(initial=0) or 1))).astype(np.int64)
    graph: rustworkx.PyGraph[None, int] = rustworkx.PyGraph()
    graph.add_nodes_from([None] * nodes)
    graph.add_edges_from(
        zip(edges.tails.tolist(), edges.heads.tolist(), worth.tolist(), strict=True)
    )
    matching = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return np.array(sorted(map(sorted, matching)), dtype=np.int64).reshape(-1, 2)


def _euler_circuit(edges: list[list[int]]) -> list[int]:
    neighbours: dict[int, list[int]] = {0: []}
    for first, second in edges:
        neighbours.setdefault(first, []).append(second)
        neighbours.setdefault(second, []).append(first)
    circuit, trail = [], [0]
    while trail:
        if neighbours[trail[-1]]:
            following = neighbours[trail[-1]].pop()
            neighbours[following].remove(trail[-1])
            trail.append(following)
        else:
            circuit.append(trail.pop())
    return circuit
