"""The moves of the search under a vehicle capacity."""

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.graphs.spanning import depth_first
from irp_pyomo.graphs.splitting import FITS
from irp_pyomo.reductions.occasions import Occasions
from irp_pyomo.search.fleet_draft import FleetDraft
from irp_pyomo.search.moves import random_cluster
from irp_pyomo.search.vrp import better_tours

_FIRST_VRP_ITERATIONS = 150


class FleetMoves:
    def __init__(self, problem: Occasions, rng: np.random.Generator, deadline: Deadline) -> None:
        self._problem, self._network = problem, problem.network
        self._rng, self._deadline = rng, deadline
        self._vrp_iterations = _FIRST_VRP_ITERATIONS
        self.first_cycle = len(self._network.clients) // 2 + 30

    def apply_any(self, draft: FleetDraft) -> None:
        """Take some neighbours off every route and put them back, at times on one frequency."""
        cluster = random_cluster(self._network, self._rng)
        options = len(self._problem.choice.frequencies)
        nearby = int(draft.choices[cluster[0]] + self._rng.integers(-1, 2)) % options
        only = nearby if self._rng.random() < 0.3 else None
        for node in cluster.tolist():
            draft.withdraw(node)
        for node in self._rng.permutation(cluster).tolist():
            if not draft.replan(node, only) and not draft.replan(node):
                return
        draft.mend_routes(self._deadline)
        draft.replan_clients(self._rng.permutation(cluster), self._deadline)

    def finish(self, draft: FleetDraft) -> FleetDraft:
        """Improve each occasion's routes as a whole, then each route, then each client."""
        if self._network.routing == "tour":
            for occasion in range(len(self._problem.occasions)):
                if not self._deadline.passed:
                    self._solve_vrp(draft, occasion)
            self._vrp_iterations *= 2
        in_use = np.flatnonzero(draft.served.any(axis=1)).tolist()
        draft.improve_routes(in_use, self._rng, self._deadline)
        while draft.replan_clients(self._network.client_nodes, self._deadline):
            pass
        return draft

    def _solve_vrp(self, draft: FleetDraft, occasion: int) -> None:
        network, capacity = self._network, self._problem.capacity
        routes, loads = draft.routes_of(occasion), draft.loads_of(occasion)
        if len(routes) < 2:
            return
        stops = sum(len(stops) for _, stops in routes)
        tours = better_tours(
            network.costs,
            [np.array(depth_first(parent)) for parent, _ in routes],
            loads,
            capacity,
            vehicles=draft.vehicles_free_for(occasion),
            iterations=min(self._vrp_iterations, stops**2),
            rng=self._rng,
            deadline=self._deadline,
        )
        found = [(network.route_along(tour), tour) for tour in tours]
        before, after = (sum(network.router.length(p) for p, _ in rs) for rs in (routes, found))
        if after < before and all(
            loads[tour].sum(axis=0).max() <= capacity * FITS for tour in tours
        ):
            draft.set_routes(occasion, found)
