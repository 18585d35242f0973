"""Descent to a local optimum. No step raises the cost."""

import numpy as np

from irp_pyomo.deadline import Deadline
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.reductions.reduction import Reduction
from irp_pyomo.search.draft import LEAST_GAIN, Draft


def polish(reduction: Reduction, plan: Plan, rng: np.random.Generator, deadline: Deadline) -> Plan:
    """Improve each route, then re-plan each client, until neither helps."""
    draft = Draft(reduction, plan)
    before = np.inf
    while draft.cost < before * (1 - LEAST_GAIN) and not deadline.passed:
        before = draft.cost
        improve_routes(draft, rng, deadline)
        while replan_clients(draft, reduction.network.client_nodes, deadline):
            pass
    return draft.plan


def improve_routes(draft: Draft, rng: np.random.Generator, deadline: Deadline) -> None:
    router = draft.reduction.network.router
    for route, served in enumerate(draft.served):
        if deadline.passed:
            return
        draft.set_route(route, router.improve(draft.parents[route].copy(), served, rng))


def replan_clients(draft: Draft, nodes: np.ndarray, deadline: Deadline) -> bool:
    """One sweep over these clients; true if any moved."""
    moved = [draft.replan(node) for node in nodes.tolist() if not deadline.passed]
    draft.mend_routes(deadline)
    return any(moved)
