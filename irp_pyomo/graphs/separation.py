"""Find violated directed cuts, exactly, by maximum flows.

Capacities are integers, since float residuals can give a wrong partition. Each arc gets one
extra unit of *creep*, far below a step of the grid that values are rounded to, so among the
minimum cuts the one with the fewest arcs is found.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.compiled import compiled
from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.arcs import Arcs, Cut, grouped_by

VIOLATION = 1e-6

_NESTED = 3
_GRID = 720_720_000  # A multiple of 1 .. 16, so that common fractions are exact.
_STEP = 1 << 24  # More than the creep of any cut.
_ONE = _GRID * _STEP


class _Residual(NamedTuple):
    """Edge 2a is arc a and edge 2a+1 its reverse; `entering` lists the edges by head."""

    start: Ints
    entering: Ints
    tail: Ints
    capacity: Ints
    flow: Ints
    seen: Bools
    reached: Ints
    leaves_by: Ints


def violated_cuts(
    arcs: Arcs, values: Floats, required: Floats, deadline: Deadline, *, plain: bool = False
) -> list[Cut]:
    """Sets S with `values(into S) < required[k]` for their anchor k.

    Unless the deadline has passed, an empty list proves that there is none.
    With `plain` each node gets one minimum cut from the root, as in a textbook. Otherwise cuts
    have creep and are nested, and a node already dealt with acts as a source for the rest.
    """
    nodes = len(required)
    graph = _residual_graph(arcs, values, nodes, creep=0 if plain else 1)
    source = np.zeros(nodes, dtype=np.bool_)
    source[0] = True
    cuts: list[Cut] = []
    # In falling order, a set that holds an earlier node is satisfied for this one too.
    for node in np.argsort(-required, kind="stable").tolist():
        if node == 0 or required[node] <= VIOLATION:
            continue
        if deadline.passed:
            break
        need = int((required[node] - VIOLATION) * _ONE)
        sizes = np.zeros(1 if plain else _NESTED, dtype=np.int64)
        members = _cuts_around(graph, source, node, need, sizes)
        if sizes[0]:
            cuts += [Cut(part, node) for part in np.split(members, np.cumsum(sizes)) if len(part)]
        source[node] = not plain
    return cuts


def _residual_graph(arcs: Arcs, values: Floats, nodes: int, creep: int) -> _Residual:
    tail, head = np.ravel(arcs, order="F"), np.ravel(arcs.reversed(), order="F")
    capacity = np.zeros(len(tail), dtype=np.int64)
    capacity[::2] = np.rint(np.maximum(values, 0) * _GRID).astype(np.int64) * _STEP + creep
    start, entering = grouped_by(head, nodes)
    return _Residual(
        start,
        entering,
        tail,
        capacity,
        flow=np.zeros_like(capacity),
        seen=np.zeros(nodes, dtype=np.bool_),
        reached=np.zeros(nodes, dtype=np.int64),
        leaves_by=np.zeros(nodes, dtype=np.int64),
    )


@compiled
def _cuts_around(graph: _Residual, source: Bools, sink: int, need: int, sizes: Ints) -> Ints:
    """The nodes of up to `len(sizes)` nested violated cuts, one cut after another."""
    members = np.empty(len(source) * len(sizes), np.int64)
    changed = [0]
    arrived = found = stored = 0
    least = _STEP  # Leave the creep alone until the real capacities are used up.
    while arrived < need and found < len(sizes):
        origin, count = _search_back(graph, source, sink, least)
        if origin >= 0:
            amount, node = need - arrived, origin
            while node != sink:
                edge = graph.leaves_by[node]
                amount = min(amount, graph.capacity[edge] - graph.flow[edge])
                node = graph.tail[edge ^ 1]
            node = origin
            while node != sink:
                edge = graph.leaves_by[node]
                graph.flow[edge] += amount
                graph.flow[edge ^ 1] -= amount
                changed.append(edge)
                node = graph.tail[edge ^ 1]
            arrived += amount
        elif least > 1:
            least = 1
        else:
            sizes[found], found, least = count, found + 1, _STEP
            for position in range(count):
                node = members[stored + position] = graph.reached[position]
                # Open the arcs into this set, so that the next cut lies beyond it.
                for edge in graph.entering[graph.start[node] : graph.start[node + 1]]:
                    if edge % 2 == 0 and not graph.seen[graph.tail[edge]]:
                        graph.flow[edge] -= _ONE
                        changed.append(edge)
            stored += count
        for position in range(count):
            graph.seen[graph.reached[position]] = False
    for edge in changed:
        graph.flow[edge] = graph.flow[edge ^ 1] = 0
    return members[:stored]


@compiled
def _search_back(graph: _Residual, source: Bools, sink: int, least: int) -> tuple[int, int]:
    """Breadth first against the flow: the source found, or -1, and how many nodes were reached."""
    graph.reached[0], graph.seen[sink] = sink, True
    position, count = 0, 1
    while position < count:
        node = graph.reached[position]
        position += 1
        for index in range(graph.start[node], graph.start[node + 1]):
            edge = graph.entering[index]
            before = graph.tail[edge]
            if graph.seen[before] or graph.capacity[edge] - graph.flow[edge] < least:
                continue
            graph.leaves_by[before] = edge
            if source[before]:
                return before, count
            graph.reached[count], graph.seen[before] = before, True
            count += 1
    return -1, count
