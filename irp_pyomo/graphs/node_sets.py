"""Many sets of nodes in two arrays, so that compiled code can work through all of them at once."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import on_demand
from irp_pyomo.graphs.arcs import Arcs, Cut, grouped_by


class NodeSets(NamedTuple):
    """Set s is `members[start[s]:start[s + 1]]`."""

    members: Ints
    start: Ints

    @classmethod
    def of(cls, cuts: Sequence[Cut]) -> "NodeSets":
        parts = [np.empty(0, np.int64), *(cut.nodes for cut in cuts)]
        return cls(np.concatenate(parts), np.cumsum(list(map(len, parts))))

    @property
    def owners(self) -> Ints:
        """The set that each entry of `members` belongs to."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def as_cuts(self, anchors: Sequence[int]) -> list[Cut]:
        spans = zip(pairwise(self.start.tolist()), anchors, strict=True)
        return [Cut(self.members[first:end], anchor) for (first, end), anchor in spans]

    def totals(self, amounts: Floats, nodes: int) -> Floats:
        """For each node, the sum of `amounts` over the sets that hold it."""
        return np.bincount(self.members, amounts[self.owners], minlength=nodes).astype(float)

    def alike_together(self, nodes: int) -> Ints:
        """The nodes in an order that keeps each set in few runs; in one, if no two sets cross."""
        largest_first = np.argsort(-np.diff(self.start), kind="stable")
        return np.argsort(_refine(*self, largest_first, nodes), kind="stable")


def arcs_of_sets(
    sets: NodeSets, arcs: Arcs, nodes: int, undirected: bool
) -> tuple[list[Ints], list[Ints]]:
    """For each set, the positions of the arcs within it; and of those that enter it."""
    seen_from = arcs.followed_by(arcs.reversed()) if undirected else arcs
    start, order = grouped_by(seen_from.heads, nodes)
    positions, ends = _sort_arcs(*sets, start, order, seen_from.tails, arcs.size)
    parts = [positions[first:end] for first, end in pairwise(ends.tolist())]
    return parts[::2], parts[1::2]


@on_demand
def _sort_arcs(
    members: Ints, set_start: Ints, start: Ints, order: Ints, tails: Ints, arcs: int
) -> tuple[Ints, Ints]:
    """Positions from `arcs` on are edges seen from their other end."""
    room = 0
    for node in members:
        room += start[node + 1] - start[node]
    positions, ends = np.empty(room, np.int64), np.zeros(2 * len(set_start) - 1, np.int64)
    holds, filled = np.zeros(len(start), np.bool_), 0
    for index in range(len(set_start) - 1):
        nodes = members[set_start[index] : set_start[index + 1]]
        for node in nodes:
            holds[node] = True
        for side in range(2):
            for node in nodes:
                for arc in order[start[node] : start[node + 1]]:
                    within = holds[tails[arc]] and arc < arcs
                    enters = not holds[tails[arc]]
                    if enters if side else within:
                        positions[filled], filled = arc if arc < arcs else arc - arcs, filled + 1
            ends[2 * index + side + 1] = filled
        for node in nodes:
            holds[node] = False
    return positions, ends


@on_demand
def _refine(members: Ints, start: Ints, turns: Ints, nodes: int) -> Ints:
    """Each set in turn splits the groups that it meets. Returns the rank of each node's group."""
    group = np.zeros(nodes, np.int64)
    # The groups are a linked list. Each remembers the set that last split it.
    following, split_by = [-1], [-1]
    for index in turns:
        for node in members[start[index] : start[index + 1]]:
            old = group[node]
            if split_by[old] != index:
                following.append(following[old])
                split_by.append(index)
                following[old], split_by[old] = len(following) - 1, index
            group[node] = following[old]
    rank, current = np.zeros(len(following), np.int64), 0
    for position in range(len(following)):
        rank[current], current = position, following[current]
    for node in range(nodes):
        group[node] = rank[group[node]]
    return group
