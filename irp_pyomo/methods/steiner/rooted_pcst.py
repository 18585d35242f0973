"""One root's prize-collecting Steiner tree: ascend, reduce, and solve what is left."""

from collections.abc import Sequence

import numpy as np

from irp_pyomo.arrays import Bools, Ints
from irp_pyomo.graphs.dual_ascent import Ascent
from irp_pyomo.graphs.goemans_williamson import goemans_williamson
from irp_pyomo.graphs.prize_collecting import PrizeGraph
from irp_pyomo.methods.options import Options
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.branching import Branching
from irp_pyomo.solving.cut_loop import run_cut_loop
from irp_pyomo.solving.one_tree import pcst_relaxation
from irp_pyomo.solving.route_lp import RouteValues
from irp_pyomo.tolerances import LEAST_GAIN, SOLVER_ZERO

# Reducing is repeated while it removes at least this share of the arcs.
_WORTHWHILE_REDUCTION = 0.05
# Values that agree to this many decimals make one threshold.
_DECIMALS = 6


class RootedSearch:
    """Looks for a tree from this root that beats `bounds.upper`.

    Attributes:
        parent: the tree that last did, over the nodes of `graph`.
        bounds: the lower one holds for the trees from this root that would.
    """

    suggestion = None

    def __init__(self, graph: PrizeGraph, bounds: Bounds) -> None:
        self.graph, self.bounds = graph, bounds
        self.parent: Ints | None = None
        self._core = graph

    def ascend(self) -> Ascent:
        """Raise the bound, and try the trees that the tight arcs suggest."""
        ascent, bound = self._core.ascend()
        self.bounds.raise_lower(min(bound, self.bounds.upper))
        if not self.bounds.closed:
            self._try(self._core.along_tight_paths(ascent))
            self._try(ascent.connected)
        return ascent

    def grow_moats(self) -> None:
        """Goemans and Williamson's tree and bound, in place of everything else."""
        graph = self.graph
        costs = np.full((graph.size, graph.size), np.inf)
        costs[graph.arcs] = costs[graph.arcs.reversed()] = graph.costs
        tree = goemans_williamson(costs, graph.prizes)
        self._try(tree.parent >= 0)
        self.bounds.raise_lower(min(graph.forgone + tree.bound, self.bounds.upper))

    def solve(self, options: Options) -> None:
        bounds = self.bounds
        ascent = self._reduce()
        if bounds.finished:
            return
        relaxation = pcst_relaxation(self._core, ascent, bounds.upper, options.solver_settings)
        root = run_cut_loop(relaxation, bounds, bounds.deadline)
        if relaxation.values is not None:
            self.learn_from(relaxation.values)
        if root is not None and options.method != "round" and not bounds.finished:
            Branching(relaxation, root, bounds, self).run(bounds.deadline)

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        """Round at every threshold."""
        visited = values[0].visited
        for alpha in np.unique(visited[visited > SOLVER_ZERO].round(_DECIMALS)):
            self._try(visited >= alpha - SOLVER_ZERO)

    def _reduce(self) -> Ascent:
        while True:
            ascent, before = self.ascend(), self._core
            if self.bounds.finished:
                return ascent
            room = self.bounds.upper * (1 + LEAST_GAIN) - before.forgone - ascent.paid.sum()
            self._core = before.reduced(ascent, room)
            if self._core.arcs.size >= (1 - _WORTHWHILE_REDUCTION) * before.arcs.size:
                return self.ascend()

    def _try(self, core_nodes: Bools) -> None:
        nodes = np.isin(self.graph.labels, self._core.labels[core_nodes])
        parent, objective = self.graph.tree_within(nodes)
        if objective < self.bounds.upper:
            self.parent, self.bounds.upper = parent, objective
