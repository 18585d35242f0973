"""Reduced costs of all n x n arcs under a dual solution, without building that matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.compiled import compiled
from irp_pyomo.graphs.arcs import Arcs, Cut, grouped_by


@dataclass(frozen=True, eq=False)
class ArcDuals:
    """Arc (i, j) has reduced cost `cost - at_tail[i] - at_head[j]`, plus `refunds[s]` for each
    of the `cuts` that holds both i and j. Refunds are not negative."""

    at_tail: Floats
    at_head: Floats
    cuts: Sequence[Cut]
    refunds: Floats


def cheapest_absent_arcs(
    costs_into: Floats, weight: float, duals: ArcDuals, present: Bools, below: float, most: int
) -> tuple[Arcs, Floats]:
    """For each head, the `most` arcs of least reduced cost under `below`, and those costs.

    Both matrices have a row per head. Arcs marked in `present` are skipped.
    """
    nodes = len(costs_into)
    members = np.concatenate([np.empty(0, np.int64), *(cut.nodes for cut in duals.cuts)])
    cut_of = np.repeat(np.arange(len(duals.cuts)), [len(cut.nodes) for cut in duals.cuts])
    holds = np.zeros((nodes, len(duals.cuts)), dtype=np.bool_)
    holds[members, cut_of] = True
    start, order = grouped_by(members, nodes)
    tails = np.full((nodes, most), -1, dtype=np.int64)
    reduced = np.full((nodes, most), below, dtype=float)
    _scan(
        costs_into, float(weight), duals.at_tail, duals.at_head, duals.refunds,
        holds, start, cut_of[order], present, tails, reduced,
    )  # fmt: skip
    heads, slots = np.nonzero(tails >= 0)
    return Arcs(tails[heads, slots], heads.copy()), reduced[heads, slots]


def worst_case_saving(arcs: Arcs, reduced: Floats, nodes: int) -> float:
    """The most that these arcs can lower a bound, since at most one arc enters a node.

    It holds for edges too: a node has two, and each is shared with its other end.
    """
    least = np.zeros(nodes)
    np.minimum.at(least, arcs.heads, reduced)
    return -float(least.sum())


@compiled
def _scan(
    costs_into: Floats,
    weight: float,
    at_tail: Floats,
    at_head: Floats,
    refunds: Floats,
    holds: Bools,
    start: Ints,
    cuts_by_node: Ints,
    present: Bools,
    tails: Ints,
    reduced: Floats,
) -> None:
    most = tails.shape[1]
    for head in range(len(costs_into)):
        worst = kept = 0
        for tail in range(len(costs_into)):
            limit = reduced[head, worst]
            cost = weight * costs_into[head, tail] - at_tail[tail] - at_head[head]
            if cost >= limit or present[head, tail]:
                continue
            for index in range(start[head + 1] - 1, start[head] - 1, -1):
                if holds[tail, cuts_by_node[index]]:
                    cost += refunds[cuts_by_node[index]]
                    if cost >= limit:
                        break
            if cost >= limit:
                continue
            tails[head, worst], reduced[head, worst] = tail, cost
            kept += 1
            if kept < most:
                worst = kept
                continue
            for slot in range(most):
                if reduced[head, slot] > reduced[head, worst]:
                    worst = slot
