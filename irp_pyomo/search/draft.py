"""A plan under revision, with its cost kept current."""

import copy
from typing import Self

import numpy as np

from irp_pyomo.arrays import Bools, Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction

# A change must save this share of the cost, so that rounding noise cannot cause a cycle.
LEAST_GAIN = 1e-11


class Draft:
    def __init__(self, reduction: Reduction, plan: Plan) -> None:
        self.reduction = reduction
        self.served, self.parents = plan.served.copy(), plan.parents.copy()
        self._router = reduction.network.router
        self._lengths = np.array([self._router.length(parent) for parent in self.parents])
        self._holding = reduction.holding_of(self.served)
        self._changed = np.zeros_like(self.served)
        self._flipped = np.empty_like(self.parents)
        self._every_route = np.ones(len(self.parents), dtype=np.bool_)

    @property
    def plan(self) -> Plan:
        return Plan(self.served.copy(), self.parents.copy())

    @property
    def cost(self) -> float:
        return self.routing_cost + float(self._holding.sum())

    @property
    def routing_cost(self) -> float:
        return float(self.reduction.weights @ self._lengths)

    @property
    def stop_cost(self) -> float:
        return self.routing_cost / max(1, int(self.served.sum()))

    def copy(self) -> Self:
        twin = copy.copy(self)
        for name in ("served", "parents", "_lengths", "_holding", "_changed"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def prices(self, node: int) -> Floats:
        """What the node's presence adds, or would add, to the cost of each route."""
        return self._quote(node)[1]

    def replan(self, node: int, surcharge: Floats | None = None) -> bool:
        """Move a client to its cheapest choice of routes; true if that changed anything.

        A `surcharge` on the routes steers the choice, and so may raise the cost.
        """
        lengths, prices = self._quote(node)
        if surcharge is not None:
            prices += surcharge
        nodes = self.reduction.network.client_nodes[node - 1 : node]
        choice = self.reduction.cheapest_visits(nodes, prices[None])
        current = self.served[:, node]
        differs = choice.served[0] != current
        if not np.count_nonzero(differs) or choice.total[0] == np.inf:
            return False
        before = self._holding[node] + prices[current].sum()
        if before < np.inf and before - choice.total[0] <= LEAST_GAIN * self.cost:
            return False
        self._take_flips(node, differs, lengths)
        self._holding[node] = choice.holding[0]
        return True

    def withdraw(self, node: int) -> None:
        """Take a client off every route. The draft is infeasible until it is re-planned."""
        routes = self.served[:, node].copy()
        lengths = self._router.flip(self.parents, self.served, node, routes, self._flipped)
        self._take_flips(node, routes, lengths)
        self._holding[node] = np.inf

    def mend_routes(self, deadline: Deadline) -> None:
        """A quick look at each route that has changed since the last one."""
        for route in np.flatnonzero(self._changed.any(axis=1)).tolist():
            if deadline.passed:
                break
            parent = self._router.mend(
                self.parents[route], self.served[route], self._changed[route]
            )
            self.set_route(route, parent)
        self._changed[:] = False

    def set_route(self, route: int, parent: np.ndarray) -> None:
        """Take another way of serving the same clients, if it is shorter."""
        if (length := self._router.length(parent)) < self._lengths[route]:
            self.parents[route], self._lengths[route] = parent, length

    def _quote(self, node: int) -> tuple[Floats, Floats]:
        lengths = self._router.flip(
            self.parents, self.served, node, self._every_route, self._flipped
        )
        prices = (lengths - self._lengths) * self.reduction.weights
        np.negative(prices, out=prices, where=self.served[:, node])
        return lengths, prices

    def _take_flips(self, node: int, routes: Bools, lengths: Floats) -> None:
        flipped = self._flipped[routes]
        self._changed[routes] |= flipped != self.parents[routes]
        self.parents[routes], self._lengths[routes] = flipped, lengths[routes]
        self.served[routes, node] ^= True
