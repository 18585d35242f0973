"""The loads that each client's plans offer at each peak, and what a solution makes of them."""

from typing import Any, NamedTuple

import numpy as np

from irp_pyomo.arrays import Floats, Ints
from irp_pyomo.formulations.fleet.cycle import gaps_of
from irp_pyomo.formulations.fleet.hull import deliveries_for
from irp_pyomo.reductions.fleet.problem import FleetProblem
from irp_pyomo.tolerances import SOLVER_ZERO


class LoadOptions(NamedTuple):
    """At one peak. Each variable is the share in which its node takes that load, in vehicles."""

    nodes: Ints
    loads: Floats
    variables: list[Any]

    def of(self, node: int) -> list[tuple[float, Any]]:
        first, end = np.searchsorted(self.nodes, [node, node + 1])
        return list(zip(self.loads[first:end].tolist(), self.variables[first:end], strict=True))

    def usual(self, shares: Floats, size: int) -> Floats:
        """For each node, the load that has the largest share."""
        usual, order = np.zeros(size), np.argsort(shares, kind="stable")
        usual[self.nodes[order]] = self.loads[order]
        return usual

    def least(self, shares: Floats, size: int) -> Floats:
        """For each node, the smallest load that has any share."""
        least, taken = np.full(size, np.inf), shares > SOLVER_ZERO
        np.minimum.at(least, self.nodes[taken], self.loads[taken])
        return np.where(least < np.inf, least, 0)

    def up_to(self, most: Floats, shares: Floats) -> Floats:
        """What each node gets on average, counting no load above its entry in `most`."""
        counted = shares * np.minimum(self.loads, most[self.nodes])
        return np.bincount(self.nodes, counted, minlength=len(most)).astype(float)


def load_options(problem: FleetProblem, model: Any) -> dict[int, LoadOptions]:
    """By peak. There are none for a mean over days, or in a model without the clients' hulls."""
    network = problem.network
    options: dict[int, list[tuple[int, float, Any]]] = {}
    if problem.cycle is not None:
        node_of = {name: node for node, name in enumerate(network.ids)}
        for gap, load in gaps_of(problem)[0].items():
            options.setdefault(gap[1], []).append((node_of[gap[0]], load, model.gap[gap]))
    for node, client in enumerate(model.CLIENTS, start=1):
        if problem.patterns is not None:
            chosen = [model.chosen[client, f] for f in model.FREQUENCIES]
            for pattern, peak in np.argwhere(problem.pattern_loads[node] > 0).tolist():
                if len(problem.peaks[peak].days) == 1 and chosen[pattern].ub:
                    load = problem.pattern_loads[node, pattern, peak]
                    options.setdefault(peak, []).append((node, load, chosen[pattern]))
        elif model.component("planned") is not None:
            for arc, delivery in enumerate(deliveries_for(problem, node)):
                variable = model.planned[network.ids[node], arc]
                if not delivery.is_lost:
                    options.setdefault(delivery.day, []).append((node, delivery.quantity, variable))
    return {
        peak: LoadOptions(np.array(nodes), np.array(loads) / problem.capacity, list(variables))
        for peak, (nodes, loads, variables) in (
            (p, zip(*o, strict=True)) for p, o in options.items()
        )
    }
