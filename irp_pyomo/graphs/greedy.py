"""A tour from a wish list of legs."""

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.graphs.arcs import Arcs


def greedy_cycle(costs: Floats, symmetric: bool, wishes: Arcs, served: Bools) -> Ints:
    """Take each leg that still fits into a path, then chain the paths, nearest end first."""
    path_of = {node: [node] for node in np.flatnonzero(served).tolist()}
    for tail, head in zip(wishes.tails.tolist(), wishes.heads.tolist(), strict=True):
        first, second = path_of.get(tail), path_of.get(head)
        if first is None or second is None or first is second:
            continue
        if symmetric and first[-1] != tail:
            first.reverse()
        if symmetric and second[0] != head:
            second.reverse()
        if (first[-1], second[0]) == (tail, head):
            del path_of[tail], path_of[head]
            first += second
            path_of[first[0]] = path_of[first[-1]] = first
    cycle = [0]
    while path_of:
        starts = [end for end, path in path_of.items() if symmetric or end == path[0]]
        nearest = starts[int(costs[cycle[-1], starts].argmin())]
        path = path_of[nearest]
        cycle += path if path[0] == nearest else path[::-1]
        for end in {path[0], path[-1]}:
            del path_of[end]
    return np.array(cycle)
