"""One routing block as the cut loop sees it: its arcs and cuts, as arrays beside the model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.formulations import tree
from irp_pyomo.graphs.arcs import Arcs, Cut
from irp_pyomo.reductions.network import Network


class RouteValues(NamedTuple):
    """One route's part of a solution: x on `arcs`, and z and y by node."""

    arcs: Arcs
    used: Floats
    visited: Floats
    served: Floats


@dataclass(eq=False)
class CutRow:
    """A cut in the model, written `inside` its set or across it; `limit` is the row's bound."""

    cut: Cut
    row: pyo.Constraint
    inside: bool
    limit: float = 0
    idle_rounds: int = 0


def named_arcs(network: Network, arcs: Arcs) -> dict[tree.Arc, float]:
    """Arcs as the formulations take them: by the ids of their ends, with their costs."""
    ids, costs = network.ids, network.costs[arcs].tolist()
    ends = zip(arcs.tails.tolist(), arcs.heads.tolist(), costs, strict=True)
    return {(ids[tail], ids[head]): cost for tail, head, cost in ends}


class RouteLp:
    """Keeps a block and the arrays that describe it in step. It never calls the solver.

    Attributes:
        present: a row per head, marking the arcs that need no pricing.
    """

    def __init__(
        self,
        block: pyo.Block,
        served: Sequence[pyo.Var],
        network: Network,
        weight: float,
        arcs: Arcs,
    ) -> None:
        self.block, self.network, self.weight, self.arcs = block, network, weight, arcs
        self.arc_variables = list(block.arc.values())
        self.node_variables = list(block.visited.values())
        self.served_variables = served
        self.cuts: dict[object, CutRow] = {}
        self.present = np.eye(network.size, dtype=np.bool_)
        self.present[0] = self.present[arcs.heads, arcs.tails] = True

    def add_cuts(self, cuts: Iterable[Cut]) -> list[pyo.Constraint]:
        added = []
        for cut in cuts:
            if (key := cut.key) not in self.cuts:
                within, across = _split(self.arcs, cut, self.network.size)
                inside = 1 < len(cut.nodes) < len(across) - len(within) + 2
                row = self.block.cuts.add(self._form(cut, within if inside else across, inside))
                self.cuts[key] = CutRow(cut, row, inside)
                added.append(row)
        return added

    def drop_idle_cuts(self, slack: Bools, patience: int) -> list[pyo.Constraint]:
        """Drop the cuts that have now been slack for `patience` rounds in a row."""
        dropped = []
        for (key, entry), is_slack in zip(list(self.cuts.items()), slack.tolist(), strict=True):
            entry.idle_rounds = entry.idle_rounds + 1 if is_slack else 0
            if entry.idle_rounds >= patience:
                dropped.append(self.cuts.pop(key).row)
                del self.block.cuts[entry.row.index()]
        return dropped

    def add_arcs(self, arcs: Arcs) -> list[pyo.Constraint]:
        """Bring new arcs into the model, and return the rows that changed."""
        named, nodes = named_arcs(self.network, arcs), self.network.size
        changed = tree.extend_tree(self.block, named)
        self.arc_variables += [self.block.arc[arc] for arc in named]
        self.arcs = Arcs(*map(np.concatenate, zip(self.arcs, arcs, strict=True)))
        self.present[arcs.heads, arcs.tails] = True
        for entry in self.cuts.values():
            side = 0 if entry.inside else 1
            if len(_split(arcs, entry.cut, nodes)[side]):
                positions = _split(self.arcs, entry.cut, nodes)[side]
                entry.row.set_value(self._form(entry.cut, positions, entry.inside))
                changed.append(entry.row)
        return changed

    def _form(self, cut: Cut, positions: Ints, inside: bool) -> Any:
        arcs = [self.arc_variables[position] for position in positions.tolist()]
        if not inside:
            return tree.cut_across(arcs, self.node_variables[cut.anchor - 1])
        others = [node for node in cut.nodes.tolist() if node != cut.anchor]
        return tree.cut_inside(arcs, [self.node_variables[node - 1] for node in others])


def _split(arcs: Arcs, cut: Cut, nodes: int) -> tuple[Ints, Ints]:
    """The positions of the arcs within the cut's set, and of those that enter it."""
    members = np.zeros(nodes, dtype=np.bool_)
    members[cut.nodes] = True
    ending_inside = np.flatnonzero(members[arcs.heads])
    from_inside = members[arcs.tails[ending_inside]]
    return ending_inside[from_inside], ending_inside[~from_inside]
