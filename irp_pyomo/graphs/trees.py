"""Routes that are trees."""

from functools import cached_property

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.graphs.arcs import Arcs, both_ways, nearest_tails, tree_arcs, union
from irp_pyomo.graphs.dual_ascent import ascend
from irp_pyomo.graphs.spanning import cheapest_tree, tree_cost
from irp_pyomo.graphs.tree_moves import flip_node, prune, prune_unprofitable, try_steiner_nodes

_NEIGHBOURS = 10


class Trees:
    """A `Router` over a complete graph; `costs_into` is the transpose of `costs`."""

    def __init__(self, costs: Floats, costs_into: Floats, symmetric: bool) -> None:
        self._costs, self._costs_into, self._symmetric = costs, costs_into, symmetric

    def length(self, parent: Ints) -> float:
        return tree_cost(self._costs, parent)

    def build(self, served: Bools, through: Bools | None = None) -> Ints:
        """On metric costs, the spanning tree of the served nodes is within twice the cut LP."""
        options = [served] if through is None or (through <= served).all() else [served, through]
        return min((self._span(nodes, served) for nodes in options), key=self.length)

    sketch = build

    def follow(self, arcs: Arcs, used: Floats, served: Bools) -> Ints:
        through = np.zeros_like(served)
        through[arcs.heads[used > 0.5]] = True
        return self.build(served, through)

    def flip(self, parents: Ints, served: Bools, node: int, routes: Bools, out: Ints) -> Floats:
        return flip_node(self._costs, self._costs_into, parents, served, node, routes, out)

    def mend(self, parent: Ints, served: Bools, changed: Bools) -> Ints:
        # Edmonds' algorithm is too slow to run after every move.
        return self._span(parent >= 0, served) if self._symmetric else parent

    def improve(self, parent: Ints, served: Bools, rng: np.random.Generator) -> Ints:
        while True:
            parent = self._span(parent >= 0, served)
            if not try_steiner_nodes(self._costs, self._costs_into, parent, served):
                return parent

    def worth_serving(self, prizes: Floats) -> Bools:
        arcs = self.short_arcs
        connected = ascend(arcs, self._costs[arcs], prizes).connected
        parent = cheapest_tree(self._costs, connected, self._symmetric)
        prune_unprofitable(parent, self._costs[parent, np.arange(len(parent))], prizes)
        return np.asarray((parent >= 0) & (prizes > 0))

    @cached_property
    def short_arcs(self) -> Arcs:
        """Near neighbours and a spanning tree, both ways: enough for most good routes."""
        everyone = np.ones(len(self._costs), dtype=np.bool_)
        backbone = tree_arcs(cheapest_tree(self._costs, everyone, self._symmetric))
        return union(self.nearest(_NEIGHBOURS), backbone, backbone.reversed())

    def nearest(self, neighbours: int) -> Arcs:
        """Up to ten of the cheapest arcs into each node, and their reverses."""
        return both_ways(self._nearest_tails[:, : neighbours + 1])

    @cached_property
    def _nearest_tails(self) -> Ints:
        return nearest_tails(self._costs_into, _NEIGHBOURS)

    def _span(self, nodes: Bools, served: Bools) -> Ints:
        parent = cheapest_tree(self._costs, nodes | served, self._symmetric)
        prune(parent, served)
        return parent
