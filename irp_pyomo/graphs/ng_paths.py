"""The cheapest paths from the root that collect prizes within a capacity, by labelling.

Paths that visit no node twice are too many. So a path remembers a node only for as long as that is
a near neighbour of each node that follows, and may not return to one that it remembers: the
ng-paths of Baldacci, Mingozzi and Roberti. They include every true path, so what they prove holds.
"""

from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.compiled import compiled


class Offers(NamedTuple):
    """At node v, a path takes one of the offers from `start[v]` up to `start[v + 1]`. Their sizes
    are whole, at least 1, and rising."""

    start: Ints
    sizes: Ints
    prizes: Floats


class Labels(NamedTuple):
    """Each is a path that has just come to its `node`, and has taken nothing there yet.

    Attributes:
        cost: of its legs, less its prizes.
        memory: a bit for each of the node's neighbours that it may not go to.
        parent, offer: the label before it, and what was taken there; -1 after the root.
    """

    node: Ints
    load: Ints
    cost: Floats
    memory: Ints
    parent: Ints
    offer: Ints


def ng_paths(
    costs: Floats, near: Ints, offers: Offers, reach: int, thorough: bool, most: int
) -> Labels | None:
    """The labels with a load up to `reach`, or `None` if there are over `most`.

    A label is dropped if another at its node has no more load, cost and memory. Unless `thorough`,
    paths visit no node twice and memory is not compared, which is quick but can lose the cheapest.
    """
    nodes, width = near.shape
    bit_of = np.zeros((nodes, nodes), np.int64)
    bit_of[np.arange(nodes)[:, None], near] = 1 << np.arange(width)
    least = np.full((2, nodes, 1 << width if thorough else 1), np.inf)
    node, load, memory, parent, offer = np.empty((5, most), np.int64)
    labels = Labels(node, load, np.empty(most), memory, parent, offer)
    stops = np.flatnonzero(np.diff(offers.start))
    count = _label(costs, near, bit_of, stops, offers, np.full(reach + 1, -1), least, labels)
    return None if count < 0 else Labels._make(field[:count] for field in labels)


@compiled
def _label(
    costs: Floats,
    near: Ints,
    bit_of: Ints,
    stops: Ints,
    offers: Offers,
    first: Ints,
    least: Floats,
    labels: Labels,
) -> int:
    """In order of load. `first[load]` begins a linked list of the ways to leave with that load."""
    arriving, leaving = least[0], least[1]
    compared = least.shape[2] - 1  # The bits of memory that labels are compared by: all, or none.
    is_thorough = compared > 0
    waiting, seen_in = [(-1, -1, -1)], [-1] * len(costs)
    first[0], count = 0, 0
    for load in range(len(first)):
        following = first[load]
        while following >= 0:
            turn = following
            parent, offer, following = waiting[turn]
            tail, cost, memory = 0, 0.0, 0
            if parent >= 0:
                tail, memory = labels.node[parent], labels.memory[parent]
                cost = labels.cost[parent] - offers.prizes[offer]
                if not record_if_best(leaving[tail], memory & compared, cost):
                    continue
            earlier = -1 if is_thorough else parent
            while earlier >= 0:
                seen_in[labels.node[earlier]], earlier = turn, labels.parent[earlier]
            for head in stops:
                on_arrival = cost + costs[tail, head]
                if on_arrival >= arriving[head, 0] or head == tail:
                    continue
                if memory & bit_of[tail, head] or seen_in[head] == turn:
                    continue
                kept = bit_of[head, tail] if tail else 0
                for place in range(near.shape[1]):
                    if memory >> place & 1:
                        kept |= bit_of[head, near[tail, place]]
                if not record_if_best(arriving[head], kept & compared, on_arrival):
                    continue
                if count == len(labels.node):
                    return -1
                labels.node[count], labels.load[count], labels.cost[count] = head, load, on_arrival
                labels.memory[count], labels.parent[count] = kept, parent
                labels.offer[count] = offer
                for taken in range(offers.start[head], offers.start[head + 1]):
                    after, best = load + offers.sizes[taken], leaving[head, kept & compared]
                    if after < len(first) and on_arrival - offers.prizes[taken] < best:
                        waiting.append((count, taken, first[after]))
                        first[after] = len(waiting) - 1
                count += 1
    return count


@compiled
def record_if_best(least: Floats, memory: int, cost: float) -> bool:
    """`least[m]` is the least cost so far among the labels that remember nothing outside m.

    Returns whether this one has lowered it.
    """
    if cost >= least[memory]:
        return False
    wider = memory
    while wider < len(least):
        least[wider] = min(least[wider], cost)
        wider = (wider + 1) | memory
    return True
